"""Finds the columns that together hold a row's time."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from ehgw.errors import InputError
from ehgw.files.history.cells.dates import has_clock, read_date
from ehgw.files.history.cells.kinds import CellKind
from ehgw.files.history.columns.picking import pick_columns
from ehgw.files.history.options import NO_COLUMN
from ehgw.files.history.tables.table import Column, Table, without

Part = Literal["stamp", "clock", "year", "month", "day", "day_of_year", "hour", "minute", "second"]
TimeParts = dict[Part, Column]
"""A stamp is a date or a number, whole in itself unless other parts follow. An hour may be hhmm or hhmmss."""

COMPACT = re.compile(
    r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])([0-3][0-9])(?:[T_ ]?([0-9]{2}):?([0-9]{2})?([0-9]{2})?Z?)?"
)
_UNIX_TIME = re.compile(r"[0-9]{9,19}([.,][0-9]*)?|[0-9][.,][0-9]+[eE]\+?(09|9|12)")
_DOTTED_CLOCK = re.compile(r"[0-2]?[0-9]\.[0-5][0-9](\.[0-5][0-9])?")
_NAMES: dict[Part, str] = {
    "year": r"(\w+ )?year( \w+)?|yr|yy|yyyy|jahr|année|annee|año|ano|anno|jaar",
    "month": r"(\w+ )?month( \w+)?|mon|mo|mm|monat|mois|mes|mese|maand",
    "day": r"day( \w+)?|dy|dd|da|tag|jour|día|dia|giorno|dag",
    "day_of_year": r"doy|(julian|year) ?day|day( of year| rtm)?|jday|yday|jul",
    "hour": r"(\w+ )?(hour|time)( \w+){0,2}|hr|hh|hhmm|hhmmss|hrmn|stunde|uhrzeit|zeit|heure|hora|ora|uur",
    "minute": r"minute( \w+)?|min|mn|mi|mm|minuto",
    "second": r"second( \w+)?|sec|ss|sekunde|seconds",
}
_RANGES: dict[Part, tuple[int, int]] = {
    "year": (0, 2100),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 240_000),
    "minute": (0, 59),
    "second": (0, 60),
}
_UNNAMED_YEARS = range(1970, 2101)
_WIDEST_OFFSET_S = 15 * 3600


def find_time_parts(table: Table, chosen: str | None) -> TimeParts:
    """Empty if the table has no times. `chosen` is the value of --time-column."""
    if chosen == NO_COLUMN:
        return {}
    if chosen is None:
        parts = _search(table.columns)
        if "stamp" in parts:
            _refuse_rival_clocks(parts["stamp"], table)
        return parts
    picked = pick_columns(table.columns, chosen, "--time-column", table.origin)
    if len(picked) == 1:
        return _from_year(picked[0], table.columns) or _from_stamp(picked[0], table.columns)
    days: list[Part] = ["stamp"]
    if _is_in_range(picked[0], "year"):
        is_month = len(picked) > 2 and _is_in_range(picked[1], "month") and _is_in_range(picked[2], "day")
        days = ["year", "month", "day"] if is_month else ["year", "day_of_year"]
    hours: list[Part] = ["clock"] if picked[-1].kind is CellKind.CLOCK else ["hour", "minute", "second"]
    return dict(zip(days + hours, picked, strict=False))


def _search(columns: list[Column]) -> TimeParts:
    numbers = [column for column in columns if column.kind is CellKind.NUMBER]
    unix = [column for column in numbers if _is_all(column, _UNIX_TIME) and not _is_all(column, COMPACT)]
    dates = [c for c in columns if c.kind is CellKind.DATE or (c.varies and _is_all(c, COMPACT))]
    if dates:
        date = max(dates, key=_merit)
        return _from_stamp(next((c for c in unix if _tells_zone(c, date)), date), columns)
    for column in numbers:
        if parts := _from_year(column, columns):
            return parts
    clocks = [column for column in columns if column.kind is CellKind.CLOCK]
    named = [column for column in numbers if column.has_time_name]
    unreadable = [c for c in columns if c.has_time_name and c.kind is CellKind.TEXT]  # for the message
    unix.sort(key=lambda column: not column.varies)
    stamps = [c for c in unix if c.has_time_name] or clocks or named or unix or unreadable
    return _from_stamp(stamps[0], columns) if stamps else {}


def _refuse_rival_clocks(stamp: Column, table: Table) -> None:
    """Series that stand side by side, each with its own times, must not be read by the first one's."""
    for column in table.columns:
        if stamp.name and column.name == stamp.name and abs(column.index - stamp.index) > 1:
            pairs = zip(column.cells, stamp.cells, strict=True)
            if column.kind is stamp.kind and any(own and own != other for own, other in pairs):
                raise InputError(
                    f"{table.origin}: columns {stamp.index + 1} and {column.index + 1} hold different times; "
                    "save each series in its own file, or choose with --time-column and --value-column"
                )


def _merit(column: Column) -> tuple[bool, ...]:
    """A query's start and stop, or a station's first day, are dates too, but the same in every row."""
    filled = [cell for cell in column.cells if cell]
    moment = read_date(filled[0], "dmy") if filled else None
    names_zone = bool(moment and not moment[1]) or bool({"utc", "gmt"} & set(column.key.split()))
    return (
        2 * len(filled) > len(column.cells),
        len(set(filled)) > 2 and column.key not in ("start", "stop"),
        column.kind is CellKind.DATE,
        names_zone,
        column.has_time_name,
        len(filled) == len(column.cells),
    )


def _tells_zone(unix: Column, date: Column) -> bool:
    """Whether a column of Unix times runs with a column of local ones, and so is the better of the two."""
    pairs = [pair for pair in zip(unix.cells, date.cells, strict=True) if pair[0].isdecimal() and pair[1]]

    def agrees(number: str, cell: str) -> bool:
        moments = (read_date(cell, order) for order in ("dmy", "mdy"))
        return any(m and m[1] and abs(int(number[:10]) - m[0]) < _WIDEST_OFFSET_S for m in moments)

    return unix.varies and bool(pairs) and all(agrees(*pair) for pair in (pairs[0], pairs[-1]))


def _from_stamp(stamp: Column, columns: list[Column]) -> TimeParts:
    if stamp.kind is CellKind.CLOCK:
        return {"clock": stamp}
    is_day = stamp.kind is CellKind.DATE and not any(map(_has_time_of_day, set(stamp.cells)))
    if is_day or (_is_all(stamp, COMPACT) and max(map(len, stamp.cells)) == len("20260301")):
        return _with_time_of_day({"stamp": stamp}, columns)
    return {"stamp": stamp}


def _has_time_of_day(cell: str) -> bool:
    """A spreadsheet may give a date as its midnight."""
    return has_clock(cell) and not re.search(r"[ T]0?0:00(:00(\.0+)?)?$", cell)


def _from_year(year: Column, columns: list[Column]) -> TimeParts:
    if not _is_part(year, "year") or not (year.name or set(_numbers(year)) <= set(_UNNAMED_YEARS)):
        return {}
    choices: tuple[list[Part], ...] = (["month", "day"], ["day_of_year"])
    for days in choices:
        parts: TimeParts = {"year": year}
        for part in days:
            if found := _next_part(parts, part, columns):
                parts[part] = found
        if len(parts) > len(days) and (year.name or _is_in_order(list(parts.values()))):
            parts = _with_time_of_day(parts, columns)
            if year.name or any(column.varies for column in parts.values()):
                return parts
    return {}


def _with_time_of_day(days: TimeParts, columns: list[Column]) -> TimeParts:
    last = max(column.index for column in days.values())
    for column in sorted(
        without(columns, days.values()), key=lambda c: (c.index < last, abs(c.index - last))
    ):
        if column.kind is CellKind.CLOCK or (column.has_time_name and _is_all(column, _DOTTED_CLOCK)):
            return {**days, "clock": column}
    parts = dict(days)
    for part in ("hour", "minute", "second"):
        found = _next_part(parts, part, columns)
        if found is None or not (found.name or _divides(list(parts.values()), found)):
            break
        parts[part] = found
        if max(_numbers(found)) > _RANGES["minute"][1]:  # hhmm
            return parts | ({"second": s} if (s := _next_part(parts, "second", columns)) and s.name else {})
    return parts


def _next_part(parts: TimeParts, part: Part, columns: list[Column]) -> Column | None:
    """By its name or, in a table with no header, by its place."""
    following = max(column.index for column in parts.values()) + 1
    near = [
        c for c in without(columns, parts.values()) if c.index == following or (c.name and part != "minute")
    ]
    return next((column for column in near if _is_part(column, part)), None)


def _is_part(column: Column, part: Part) -> bool:
    return (not column.name or bool(re.fullmatch(_NAMES[part], column.key))) and _is_in_range(column, part)


def _is_in_range(column: Column, part: Part) -> bool:
    numbers, (least, most) = _numbers(column), _RANGES[part]
    if not numbers or min(numbers) < least or max(numbers) > most:
        return False
    return (
        part != "hour" or max(numbers) <= 24 or (max(numbers) >= 100 and all(n % 100 < 60 for n in numbers))
    )


def _divides(parts: list[Column], finer: Column) -> bool:
    """Whether an unnamed column counts through each day, hour or minute, as a mote's number does not."""
    numbers = set(_numbers(finer))
    return (0 in numbers or max(numbers) >= 20) and _is_in_order([*parts, finer])


def _is_in_order(parts: Sequence[Column]) -> bool:
    rows = [
        [cell.zfill(8) if cell.isdecimal() else "" for cell in cells] + [cells[0]]
        for cells in zip(*(column.cells for column in parts), strict=True)
    ]
    backward = sum(a[-1] == b[-1] and b < a for a, b in pairwise(rows))
    return backward <= len(rows) / 50


def _numbers(column: Column) -> list[int]:
    """Empty unless the column holds whole numbers, but for a torn line or a footer."""
    filled = [cell.removesuffix(".0") for cell in column.cells if cell]
    numbers = [int(cell) for cell in filled if cell.isdecimal() and len(cell) <= 6]
    return numbers if len(numbers) >= 0.98 * len(filled) else []


def _is_all(column: Column, shape: re.Pattern[str]) -> bool:
    filled = [cell for cell in column.cells if cell]
    return bool(filled) and all(map(shape.fullmatch, filled[:-1] or filled))  # the last may be torn
