"""What outlasts the process: one SQLite database; docs/operations.md gives its format."""
