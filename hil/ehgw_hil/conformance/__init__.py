"""Plays the gateway against one board, and judges what it heard rule by rule."""
