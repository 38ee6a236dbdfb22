"""How often each mote that times itself should send. Times are in slots, and rates in uplinks a slot."""
