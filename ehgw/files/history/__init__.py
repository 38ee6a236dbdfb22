"""Recorded readings, in whatever form the user has them, on a regular grid."""

from ehgw.files.history.options import ReadOptions
from ehgw.files.history.reader import History, read_history

__all__ = ["History", "ReadOptions", "read_history"]
