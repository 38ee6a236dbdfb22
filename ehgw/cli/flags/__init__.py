"""Flags and flag values that several commands share."""
