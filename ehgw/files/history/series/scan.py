"""Reads one file, row by row, into a series for each mote."""

import math
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.cells.numbers import Mark, find_mark, is_empty, read_number
from ehgw.files.history.columns.roles import VALUE_NAMES, ColumnRoles, find_roles
from ehgw.files.history.columns.timers import Timer, find_timer
from ehgw.files.history.limits import MAX_BYTES, MAX_FILE_CELLS, MAX_MOTES
from ehgw.files.history.options import ReadOptions
from ehgw.files.history.series.series import Series, Sheet
from ehgw.files.history.series.slots import one_reading_a_slot
from ehgw.files.history.tables.delimited import SPACES, TextTable
from ehgw.files.history.tables.header import find_columns
from ehgw.files.history.words import count, listed, quoted
from ehgw.files.text import read_text
from ehgw.model.arrays import Ints

_TIMES_S = (-62e9, 253e9)  # the years 5 to 9987
_LARGEST = 1e30  # past this is an overflow or a float's own limit, never a measurement
_CELLS_BETWEEN_REPORTS = 50_000


@dataclass
class _FaultTally:
    """How often one thing was wrong, and where first."""

    total: int = 0
    first: str = ""

    def add(self, line: int, cause: str) -> None:
        self.total += 1
        self.first = self.first or f"line {line}: {cause}"


@dataclass
class _GrowingSeries:
    """A series being gathered, packed, since a list would take four times the memory."""

    name: str
    unix_s: "array[float]" = field(default_factory=lambda: array("d"))
    values: "array[float]" = field(default_factory=lambda: array("d"))
    slots: "array[float]" = field(default_factory=lambda: array("d"))
    unit: str | None = None


def read_sheet(
    path: Path, options: ReadOptions, cells_before: int, progress: Callable[[float], None]
) -> Sheet:
    table = TextTable.of(read_text(path, MAX_BYTES), str(path))
    columns, first_line = find_columns(table, options.header)
    roles = find_roles(columns, options, table.origin)
    lines = table.text.count("\n") + 1
    cells = (lines - first_line) * len(roles.values)
    if cells_before + cells > MAX_FILE_CELLS:
        raise InputError(
            f"{path}: too large: {cells_before + cells:,} cells, and the limit is {MAX_FILE_CELLS:,}; "
            "use a shorter stretch of time, or fewer columns with --value-column"
        )

    def rows(faults: _FaultTally) -> Iterator[tuple[int, list[str]]]:
        return _whole_rows(table, first_line, len(columns), faults)

    unused = listed([quoted(column.label) for column in roles.unused])
    notes = [f"Took no readings from {unused}; --value-column chooses the columns."] if unused else []
    timer = _row_counter(options.step_s or 1.0)
    if roles.time:
        timer, how = find_timer(roles.time, rows(_FaultTally()), options.date_order, table.origin)
        notes += [f"Read the times {how}."] if how else []
    numbers = ((line, row[column.index]) for line, row in rows(_FaultTally()) for column in roles.values)
    scan = _Scan(
        table.origin, roles, timer, options.decimal or find_mark(numbers, table.delimiter, str(path))
    )
    rows_between_reports = _CELLS_BETWEEN_REPORTS // len(roles.values) + 1
    for done, (line, row) in enumerate(rows(scan.bad_rows)):
        scan.take(line, row)
        if done % rows_between_reports == 0:
            progress(line / lines)
    return scan.finish(path, cells, notes)


def _whole_rows(
    table: TextTable, first_line: int, width: int, faults: _FaultTally
) -> Iterator[tuple[int, list[str]]]:
    """Rows of just `width` cells. Spreadsheets drop empty cells from a row's end, so those are put back."""
    cut_line = 0 if table.text.endswith("\n") else table.text.count("\n") + 1
    for line, row in table.rows(first_line):
        if row and row[0].startswith("#") and not is_empty(row[0]):
            continue
        if len(row) == width:
            yield line, row
        elif any(row[width:]) or (len(row) < width and (table.delimiter == SPACES or line == cut_line)):
            faults.add(line, f"it has {count(len(row), 'cell')} for {count(width, 'column')}")
        else:
            yield line, (row + [""] * width)[:width]


def _row_counter(step_s: float) -> Timer:
    row = -1

    def timer(_: list[str]) -> float:
        nonlocal row
        row += 1
        return row * step_s

    return timer


class _Scan:
    def __init__(self, origin: str, roles: ColumnRoles, timer: Timer, mark: Mark) -> None:
        self.origin, self.roles, self.timer, self.mark = origin, roles, timer, mark
        self.bad_rows, self.bad_cells = _FaultTally(), _FaultTally()
        self.good_rows = 0
        self.row_unix_s = array("d")
        self.indices = [column.index for column in roles.values]
        self.tracks = {} if roles.mote else {"": [_GrowingSeries(column.label) for column in roles.values]}

    def take(self, line: int, row: list[str]) -> None:
        unix_s = self.timer(row)
        if unix_s is None or not _TIMES_S[0] < unix_s < _TIMES_S[1]:
            if any(row):
                cells = " ".join(row[column.index] for column in self.roles.time)
                self.bad_rows.add(line, f"{quoted(cells)} is no time")
            return
        mote = ".".join([row[column.index] for column in self.roles.mote])
        slot = row[self.roles.slot.index] if self.roles.slot else "0"
        if (self.roles.mote and not mote) or not (slot.isdecimal() and len(slot) < 16):
            self.bad_rows.add(line, f"{quoted(slot)} is no slot" if mote else "it names no mote")
            return
        self.good_rows += 1
        if not self.roles.mote:
            self.row_unix_s.append(unix_s)
        for index, track in zip(self.indices, self.tracks.get(mote) or self._new_tracks(mote), strict=True):
            if row[index] or (self.roles.changes and self.roles.mote):
                track.unix_s.append(unix_s)
                track.values.append(self._value(row[index], line, track))
                if self.roles.slot:
                    track.slots.append(int(slot))

    def _new_tracks(self, mote: str) -> list[_GrowingSeries]:
        if len(self.tracks) * len(self.indices) >= MAX_MOTES:
            raise InputError(
                f"{self.origin}: the column {quoted(self.roles.mote[0].label)} names more motes than the "
                f"limit of {MAX_MOTES:,}; if it holds something else, give --mote-column"
            )
        names = [f"{mote}.{column.label}" for column in self.roles.values]
        self.tracks[mote] = [_GrowingSeries(name) for name in (names if len(names) > 1 else [mote])]
        return self.tracks[mote]

    def _value(self, cell: str, line: int, track: _GrowingSeries) -> float:
        if self.mark == "point":
            try:
                return float(cell)
            except ValueError:
                pass
        number = read_number(cell, self.mark)
        if number is None:
            if not is_empty(cell):
                self.bad_cells.add(line, quoted(cell))
            return math.nan
        value, unit = number
        if unit and track.unit and unit != track.unit:
            raise InputError(
                f"{self.origin}: line {line}: {quoted(track.name)} changes its unit from "
                f"{quoted(track.unit)} to {quoted(unit)}; convert its readings to one unit"
            )
        track.unit = unit or track.unit
        return value

    def finish(self, path: Path, cells: int, notes: list[str]) -> Sheet:
        bad = self.bad_rows
        # A footer or a torn line is normal. More means that the file was misunderstood.
        if bad.total > min(self.good_rows, max(10, self.good_rows / 20)):
            raise InputError(
                f"{path}: {bad.first}; {bad.total:,} of {count(bad.total + self.good_rows, 'row')} "
                "cannot be read; check --time-column and --date-order"
            )
        if bad.total:
            notes.append(f"Left out {count(bad.total, 'row')} that cannot be read, first {bad.first}.")
        if self.bad_cells.total:
            found = count(self.bad_cells.total, "cell")
            notes.append(f"Left out {found} with text for a number, first {self.bad_cells.first}.")
        tracks = [track for tracks in self.tracks.values() for track in tracks]
        orders = [np.argsort(track.unix_s, kind="stable") for track in tracks]
        series = [self._series(track, order) for track, order in zip(tracks, orders, strict=True)]
        slot_s = None
        if self.roles.slot and tracks:
            slots = [np.asarray(track.slots)[order] for track, order in zip(tracks, orders, strict=True)]
            series, slot_s = one_reading_a_slot(series, slots)
            notes.append("Took each mote's last sample in each slot.")
        is_long, first = bool(self.roles.mote), self.roles.values[0]
        is_anonymous = not is_long and len(series) == 1 and (not first.name or first.key in VALUE_NAMES)
        return Sheet(path, series, is_long, is_anonymous, np.asarray(self.row_unix_s), slot_s, cells, notes)

    def _series(self, track: _GrowingSeries, order: Ints) -> Series:
        values = np.asarray(track.values)[order]
        values[~(np.abs(values) < _LARGEST)] = np.nan
        return Series(track.name, np.asarray(track.unix_s)[order], values, self.roles.changes)
