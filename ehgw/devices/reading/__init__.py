"""From another stack's messages to readings."""
