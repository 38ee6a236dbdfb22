"""A record of all that the gateway heard, and its replay."""
