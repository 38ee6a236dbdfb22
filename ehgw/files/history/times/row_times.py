"""The Unix time of each row of one table."""

import re
from collections import Counter
from collections.abc import Hashable
from datetime import UTC, tzinfo
from itertools import chain
from operator import itemgetter

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.cells.dates import Moment, Order, unknown_zone
from ehgw.files.history.cells.zones import AMBIGUOUS, ZONE_NAME, find_zone
from ehgw.files.history.faults import FaultTally
from ehgw.files.history.options import ReadOptions
from ehgw.files.history.tables.table import Column, Table, key_of
from ehgw.files.history.times.date_order import DateOrder
from ehgw.files.history.times.local import HOUR_S, LocalClock, find_clock_change
from ehgw.files.history.times.parts import find_time_parts
from ehgw.files.history.times.timers import make_timer
from ehgw.files.history.words import listed, moment, quoted

_TIMES_S = (-62e9, 253e9)  # the years 5 to 9987
_SPEAKS_OF_TIME = re.compile(r"\b(times?|timestamps?|dates?|timezone|zeit\w*)\b")
_NUMBER = re.compile(r"[-+]?[0-9]{1,5}(\.[0-9]+)?")
_ADVICE = "name their zone, as in --timezone Europe/Berlin, or give --timezone UTC"


class RowTimes:
    def __init__(self, table: Table, options: ReadOptions, date_order: DateOrder) -> None:
        self._origin, self._step_s = table.origin, options.step_s or 1.0
        parts = find_time_parts(table, options.time_column)
        self.columns = list(parts.values())
        zones = [c for c in table.columns if ZONE_NAME.fullmatch(c.key) and any(map(_zone_in, c.cells))]
        self.zone_columns = zones
        self._zone_column = zones[0] if zones and not options.zone else None
        self._zone = options.zone or _stated_zone(table, self.columns)
        self._is_told = bool(options.zone or zones)
        self._untimed_rows = 0
        self._local_hours: Counter[float] = Counter()
        self._last: tuple[object, Moment | None] = (None, None)
        self._how = ""
        self.sample_s = np.empty(0)
        """For each sampled row, on its own clock; NaN where it has no time."""
        if not parts:
            return

        def find_order(column: Column) -> Order:
            cells = ((line, row[column.index]) for line, row in table.rows(FaultTally()))
            return date_order.find(cells, table.origin)

        self._timer, self._how = make_timer(parts, find_order)
        self._cells = itemgetter(*(column.index for column in self.columns))
        sampled = map(self._timer, map(list, zip(*(column.cells for column in table.columns), strict=True)))
        self.sample_s = np.array([found[0] if found else np.nan for found in sampled])
        if parts.keys() == {"clock"}:  # this timer counts the midnights that it has seen
            self._timer, _ = make_timer(parts, find_order)
        steps_s = np.diff(self.sample_s)
        self._clock = LocalClock(newest_first=bool(np.sum(steps_s < 0) > np.sum(steps_s > 0)))
        self._refuse_unknown_zones()

    def unix_s(self, row: list[str], mote: Hashable) -> float | None:
        """None if the row has no time. Rows must come in the file's order."""
        if not self.columns:
            self._untimed_rows += 1
            return (self._untimed_rows - 1) * self._step_s
        cells = self._cells(row)
        if cells != self._last[0]:  # a long table repeats each time for every mote
            self._last = cells, self._timer(row)
        found = self._last[1]
        if found is None or not _TIMES_S[0] < found[0] < _TIMES_S[1]:
            return None
        if not found[1]:
            return found[0]
        self._local_hours[found[0] // HOUR_S] += 1
        zone = (self._zone_column and _zone_in(row[self._zone_column.index])) or self._zone
        return self._clock.unix_s(found[0], zone, mote) if zone else found[0]

    def refuse_clock_change(self, period_s: tuple[float, float]) -> None:
        """Once all rows are read: local times must not cross a change of the clocks that nothing explains."""
        if self._is_told or (self._zone and self._zone.utcoffset(None) is None):
            return
        hour_s = find_clock_change(self._local_hours)
        if hour_s is not None and period_s[0] < hour_s < period_s[1] and self._zone != UTC:
            raise InputError(
                f"{self._origin}: the hour from {moment(hour_s)} is skipped or stands twice, as when clocks "
                f"change for summer time, so the times seem to be local; {_ADVICE}"
            )

    def describe(self) -> str:
        if not self.columns:
            return "the times from --step"
        zone = "in the zones that they name" if not self._how.startswith("as ") else ""
        if self._local_hours and self._zone_column:
            zone = f"in the zone of {quoted(self._zone_column.label)}"
        elif self._local_hours:
            zone = f"in {self._zone}" if self._zone else "as UTC, since they name no zone (see --timezone)"
        labels = listed([quoted(column.label) for column in self.columns])
        return ", ".join(filter(None, (f"the times from {labels}", self._how, zone)))

    def _refuse_unknown_zones(self) -> None:
        cells = (cell for column in self.columns for cell in column.cells[:1] + column.cells[-1:])
        in_header = (name for column in self.columns for name in AMBIGUOUS.findall(column.name))
        if not self._is_told and (
            name := next(filter(None, chain(map(unknown_zone, cells), in_header)), None)
        ):
            raise InputError(
                f"{self._origin}: the times are in {name}, which leaves the offset open; {_ADVICE}"
            )


def _stated_zone(table: Table, time_columns: list[Column]) -> tzinfo | None:
    """The zone in a time column's name, in the row of units under it, or in the title."""
    stated = [find_zone(column.name) for column in time_columns]
    for row, below in zip(table.preamble, [*table.preamble[1:], []], strict=False):
        for index, cell in enumerate(row):
            if ZONE_NAME.fullmatch(key_of(cell[:80])):
                beside = [
                    text for text in row[index + 1 : index + 2] if not ZONE_NAME.fullmatch(key_of(text))
                ]
                stated += map(_zone_in, beside + below[index : index + 1])
            elif _SPEAKS_OF_TIME.search(cell.lower()) and not re.search("[0-9]{4}|:[0-9]{2}:", cell):
                stated.append(find_zone(cell))
        stated += [
            find_zone(row[c.index])
            for c in time_columns
            if len(row[c.index :]) > 1 and len(row[c.index]) < 12
        ]
    return next(filter(None, stated), None)


def _zone_in(cell: str) -> tzinfo | None:
    """A cell that is known to hold a zone may give it as a bare count of hours, minutes or seconds."""
    if not _NUMBER.fullmatch(cell) or re.fullmatch("[-+](0[0-9]{3}|1[0-3][03]0)", cell):
        return find_zone(cell)
    size = abs(float(cell))
    minutes = round(size * 60 if size <= 14 else size if size < 900 else size / 60)
    return find_zone(f"UTC{'-' if cell[0] == '-' else '+'}{minutes // 60}:{minutes % 60:02}")
