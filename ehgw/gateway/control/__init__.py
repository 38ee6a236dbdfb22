"""Who decides when a mote sends: one controller for each way."""
