"""What the tracker learns from its own errors while it runs."""
