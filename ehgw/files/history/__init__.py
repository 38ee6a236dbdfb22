"""Recorded readings, in whatever form the user has them, on a regular grid.

A file goes through the folders in this order: containers, text, tables or records, times, columns,
series, grid. All use cells.
"""

from ehgw.files.history.options import ReadOptions
from ehgw.files.history.reader import History, read_history

__all__ = ["History", "ReadOptions", "read_history"]
