"""Gathers one mote's cells as numbers."""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.cells.numbers import Mark, is_empty, read_number
from ehgw.files.history.cells.units import MULTIPLES, scale_of
from ehgw.files.history.faults import FaultTally
from ehgw.files.history.series.series import Series, unit_change
from ehgw.files.history.tables.table import Column
from ehgw.files.history.words import quoted

_LARGEST = 1e30  # past this is an overflow or a float's own limit, never a measurement


@dataclass
class Track:
    """A series being gathered, packed, since a list would take four times the memory."""

    name: str
    unix_s: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    slots: "array[float]" = field(default_factory=lambda: array("d"))
    unit: str | None = None

    def to_base_unit(self) -> None:
        if self.unit and (scale := scale_of(self.unit)).base != self.unit:
            self.values[:] = array("d", (value * scale.factor + scale.offset for value in self.values))
            self.unit = scale.base

    def finish(self, changes: bool) -> Series:
        order = np.argsort(self.unix_s, kind="stable")
        values = np.asarray(self.values)[order]
        values[~(np.abs(values) < _LARGEST)] = np.nan
        series = Series(self.name, np.asarray(self.unix_s)[order], values, changes, self.unit)
        self.unix_s, self.values = array("d"), array("d")
        self.slots = array("d", np.asarray(self.slots)[order].tobytes() if self.slots else b"")
        return series


class CellReader:
    """Reads the cells of one table's readings, and counts those that hold text."""

    def __init__(self, columns: list[Column], mark: Mark, origin: str) -> None:
        self.bad_cells = FaultTally()
        self._mark, self._origin = mark, origin
        sampled = {cell for column in columns[:50] for cell in column.cells[::4]}
        units = {found[1] for cell in sampled if (found := read_number(cell, mark)) and found[0]}
        is_short_form = None in units or units & {"k", "Mil", "Bil"}  # else K is the kelvin
        self._multiples = MULTIPLES if is_short_form else {}

    def value(self, cell: str, line: int, track: Track, row_unit: str | None) -> float:
        """The reading in the track's unit, or NaN."""
        if self._mark == "point" and not row_unit:
            try:
                return float(cell)
            except ValueError:
                pass
        number = read_number(cell, self._mark)
        if number is None:
            if not is_empty(cell):
                self.bad_cells.add(line, quoted(cell))
            return math.nan
        value, unit = number[0], number[1] or row_unit
        if number[1] in self._multiples:
            return value * self._multiples[number[1]]
        track.unit = track.unit or unit
        if not unit or not track.unit or unit == track.unit:
            return value
        if (scale := scale_of(unit)).base != scale_of(track.unit).base:
            raise InputError(f"{self._origin}: line {line}: {unit_change(track.name, track.unit, unit)}")
        track.to_base_unit()
        return value * scale.factor + scale.offset
