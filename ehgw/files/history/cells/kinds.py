"""Tells what kind of thing a cell holds."""

from enum import Enum, auto

from ehgw.files.history.cells.dates import is_date, read_clock
from ehgw.files.history.cells.numbers import is_empty, read_number


class CellKind(Enum):
    EMPTY = auto()
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()


def kind_of(cell: str) -> CellKind:
    if is_empty(cell):
        return CellKind.EMPTY
    if read_number(cell, "point"):
        return CellKind.NUMBER
    if read_clock(cell) is not None:
        return CellKind.CLOCK
    return CellKind.DATE if is_date(cell) else CellKind.TEXT
