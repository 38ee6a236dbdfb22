"""Scenarios in real time: against the real daemon, through a real broker."""
