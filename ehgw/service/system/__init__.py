"""The daemon as a process: its lock, logs, signals and systemd."""
