"""Paths in, the text files that they hold out: in folders, archives and workbooks."""
