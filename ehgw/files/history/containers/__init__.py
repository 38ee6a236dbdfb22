"""Paths in, the files that they hold out."""
