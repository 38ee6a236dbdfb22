"""Sets a device's interval through its own downlink."""
