"""Who transmits, and at what power."""
