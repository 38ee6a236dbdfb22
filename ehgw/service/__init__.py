"""The daemon's I/O: MQTT, the clocks, the state store, HTTP and systemd."""
