"""Which columns hold the times, the motes and the readings."""
