"""Numbers, states and rules in plain words, the same on the page, in a terminal and in Home Assistant."""
