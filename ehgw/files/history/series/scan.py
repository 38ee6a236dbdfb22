"""Reads one table, row by row, into a series for each mote. Only what the flags keep takes up memory."""

import math
from array import array
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.cells.numbers import find_mark, is_empty, read_number
from ehgw.files.history.columns.names import is_value_name
from ehgw.files.history.columns.roles import ColumnRoles, find_roles
from ehgw.files.history.faults import FaultTally
from ehgw.files.history.limits import MAX_FILE_CELLS, MAX_MOTES
from ehgw.files.history.options import ReadOptions
from ehgw.files.history.series.ids import is_wanted
from ehgw.files.history.series.labels import Label, name_series, possible_names
from ehgw.files.history.series.notes import column_notes, damage_notes
from ehgw.files.history.series.quantities import several_quantities
from ehgw.files.history.series.series import Sheet
from ehgw.files.history.series.slots import one_reading_a_slot
from ehgw.files.history.series.tracks import CellReader, Track
from ehgw.files.history.tables.table import Column, Table
from ehgw.files.history.times.date_order import DateOrder
from ehgw.files.history.times.row_times import RowTimes
from ehgw.files.history.words import quoted

_CELLS_BETWEEN_REPORTS = 50_000
_MAX_LABELS = 10 * MAX_MOTES  # a mote may have several, and --only may pass over most


def read_sheet(
    path: Path,
    file_names: set[str],
    table: Table,
    options: ReadOptions,
    date_order: DateOrder,
    cells_left: int,
    progress: Callable[[float], None],
) -> Sheet:
    times = RowTimes(table, options, date_order)
    scan = _Scan(table, times, find_roles(table, times, options), options, file_names)
    keeps_every_row = not (options.is_narrowed or table.has_records)
    if keeps_every_row and not scan.roles.word and table.length * len(scan.indices) > cells_left:
        raise too_many_cells(table.origin)
    rows_between_reports = _CELLS_BETWEEN_REPORTS // len(table.columns) + 1
    for done, (line, row) in enumerate(table.rows(scan.bad_rows)):
        scan.take(line, row)
        if scan.cells > cells_left:
            raise too_many_cells(table.origin)
        if done % rows_between_reports == 0:
            progress(min(1.0, done / max(table.length, 1)))
    times.refuse_clock_change(options.period_s)
    return scan.finish(path)


def too_many_cells(origin: str) -> InputError:
    return InputError(
        f"{origin}: too large: too many cells, where the limit is {MAX_FILE_CELLS:,}; "
        "keep a part with --since, --until, --only or --value-column"
    )


class _Scan:
    def __init__(
        self, table: Table, times: RowTimes, roles: ColumnRoles, options: ReadOptions, file_names: set[str]
    ) -> None:
        self.table, self.times, self.options = table, times, options
        self.passed_over: list[str] = []
        wanted = [(column, name) for column, name in roles.values if is_wanted(name, options.motes)]
        self.since_s, self.until_s = options.period_s
        by_file = (n for file in file_names for n in (file, *(f"{file}.{name}" for _, name in roles.values)))
        self.is_wanted_file = bool(options.motes) and any(is_wanted(name, options.motes) for name in by_file)
        self.is_picked = self.is_wanted_file and not wanted and not roles.mote
        if not roles.mote and not self.is_picked:
            self.passed_over = [name for _, name in roles.values if not is_wanted(name, options.motes)]
            roles = replace(roles, values=wanted or roles.values[:1])
            self.until_s = self.until_s if wanted else -math.inf
        self.roles = roles
        self.indices = [column.index for column, _ in roles.values]
        self.label_indices = [column.index for column in roles.labels]
        self.remark_indices = [column.index for column in roles.unused if not all(column.cells)]
        cells = ((line, row[index]) for line, row in table.rows(FaultTally()) for index in self.indices)
        mark = options.decimal or (
            "point"
            if table.has_records
            else find_mark(islice(cells, MAX_FILE_CELLS), table.delimiter, table.origin)
        )
        self.reader = CellReader([column for column, _ in roles.values], mark, table.origin)
        self.bad_rows = FaultTally()
        self.good_rows = self.cells = 0
        self.first_s, self.last_s = math.inf, -math.inf
        self.row_unix_s = array("d")
        self.tracks: dict[Label, list[Track]] = (
            {} if roles.mote else {(): [Track(n) for _, n in roles.values]}
        )

    def take(self, line: int, row: list[str]) -> None:
        roles = self.roles
        label = tuple([row[index] for index in self.label_indices])
        unix_s = self.times.unix_s(row, label)
        slot = row[roles.slot.index] if roles.slot else "0"
        if (
            unix_s is None
            or (label and not any(label[: len(roles.mote)]))
            or not (slot.isdecimal() and len(slot) < 16)
        ):
            self._refuse(line, row, unix_s is None, slot)
            return
        self.good_rows += 1
        self.first_s, self.last_s = min(self.first_s, unix_s), max(self.last_s, unix_s)
        if not self.since_s <= unix_s < self.until_s:
            return
        tracks = self.tracks.get(label)
        if tracks is None:
            tracks = self.tracks[label] = self._new_tracks(label)
        if not roles.mote:
            if self._is_event(row):
                for index, track in zip(self.indices, tracks, strict=True):
                    self.reader.value(row[index], line, track, None)  # so that its text is reported
                return
            self.row_unix_s.append(unix_s)
            self.cells += not any(row[index] for index in self.indices)
        unit = row[roles.unit.index] if roles.unit else None
        for index, track in zip(self.indices, tracks, strict=False):
            if row[index] or (roles.changes and roles.mote):
                track.unix_s.append(unix_s)
                track.values.append(self.reader.value(row[index], line, track, unit))
                self.cells += 1
                if roles.slot:
                    track.slots.append(int(slot))

    def _is_event(self, row: list[str]) -> bool:
        """Whether the row has words, such as "Logger stopped", and no reading: it is no part of the grid."""
        if self.roles.changes or any(
            read_number(row[index], "point") for index in self.indices if row[index]
        ):
            return False
        return self.table.has_records or not all(
            is_empty(row[index]) for index in self.indices + self.remark_indices
        )

    def _refuse(self, line: int, row: list[str], lacks_time: bool, slot: str) -> None:
        if not any(read_number(row[index], "point") for index in self.indices) and (
            self.table.has_records or not any(row)
        ):
            return
        if lacks_time:
            cells = " ".join(row[column.index] for column in self.times.columns)
            self.bad_rows.add(line, f"{quoted(cells)} is no time" if cells else "it has no time")
        else:
            self.bad_rows.add(line, "it names no mote" if slot.isdecimal() else f"{quoted(slot)} is no slot")

    def _new_tracks(self, label: Label) -> list[Track]:
        """None at all for a mote that the flags leave out."""
        if len(self.tracks) * len(self.indices) >= _MAX_LABELS:
            raise InputError(
                f"{self.table.origin}: the column {quoted(self.roles.mote[0].label)} names more motes "
                f"than the limit of {MAX_MOTES:,}; if it holds something else, give --mote-column"
            )
        patterns = () if self.is_wanted_file else self.options.motes
        if any(is_wanted(name, patterns) for name in possible_names(label, self.roles)):
            return [Track(label[0]) for _ in self.indices]
        self.passed_over.append(".".join(filter(None, label)))
        return []

    def finish(self, path: Path) -> Sheet:
        roles, tracks = self.roles, self.tracks
        notes = damage_notes(self.bad_rows, self.good_rows, self.reader.bad_cells, self.table.origin)
        flat = [track for own in tracks.values() for track in own]
        series = [track.finish(roles.changes) for track in flat]
        slot_s = None
        if roles.slot and flat:
            series, slot_s = one_reading_a_slot(series, [np.asarray(track.slots) for track in flat])
            notes.append("Took each mote's last sample in each slot.")
        naming: list[Column] = []
        if roles.mote:
            pieces = iter(series)
            labelled = {label: list(islice(pieces, len(own))) for label, own in tracks.items()}
            series, naming = name_series(labelled, roles, always_suffix=len(self.options.value_columns) > 1)
        if self.table.has_records and roles.mote:  # a log has many topics that never carry the reading
            series = [one for one in series if one.has_readings]
        quantities = [column for column in naming if column in roles.quantities]
        if roles.slot and quantities and not (roles.word or self.options.motes):  # the gateway's own export
            raise several_quantities(self.table.origin, list(dict.fromkeys(quantities[0].cells)))
        first, name = roles.values[0]
        says_nothing = (
            not first.name or is_value_name(first) or (self.options.is_one_quantity and name == first.name)
        )
        return Sheet(
            path,
            series,
            is_long=bool(roles.mote),
            is_anonymous=not roles.mote and len(series) == 1 and says_nothing,
            is_picked=self.is_picked,
            row_unix_s=np.asarray(self.row_unix_s),
            span_s=(self.first_s, self.last_s),
            slot_s=slot_s,
            cells=self.cells,
            notes=[f"Took {self.times.describe()}.", *column_notes(roles, naming, series), *notes],
            passed_over=self.passed_over,
        )
