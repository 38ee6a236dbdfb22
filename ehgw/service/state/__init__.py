"""What outlasts the process: one SQLite database."""
