"""Plays the gateway against one board, and checks what it heard against the protocol."""
