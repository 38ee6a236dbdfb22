"""A whole site in one file, and back; docs/operations.md gives the format."""
