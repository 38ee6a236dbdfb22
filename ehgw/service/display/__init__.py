"""What the daemon shows of itself: the page, the JSON API, metrics and Home Assistant."""
