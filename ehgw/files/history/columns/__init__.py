"""Which columns hold the motes' names and the readings."""
