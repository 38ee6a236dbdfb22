"""The site's readings as devices in Home Assistant."""
