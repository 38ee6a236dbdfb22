"""Bytes in, numbered lines out, in whatever encoding they were saved."""
