"""Estimates that may use later readings."""
