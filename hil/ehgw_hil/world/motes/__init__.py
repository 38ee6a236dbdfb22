"""The motes' firmware. All that a mote knows of the gateway comes in messages."""
