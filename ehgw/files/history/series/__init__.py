"""Rows in, each mote's readings at their own times out."""
