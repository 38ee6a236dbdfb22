"""Series in, one array on a regular grid of times out."""
