"""Turns a row's time cells into a Unix time, by the form that its file uses."""

import re
from collections.abc import Callable, Iterable
from statistics import median_low

from ehgw.files.history.cells.dates import DAY_S, Order, find_order, read_clock, read_date
from ehgw.files.history.cells.kinds import CellKind
from ehgw.files.history.cells.numbers import read_number
from ehgw.files.history.tables.header import Column

Timer = Callable[[list[str]], float | None]

_COMPACT = re.compile(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})(?:[T_ ]?([0-9]{2})([0-9]{2})?([0-9]{2})?Z?)?")
_UNIX_UNITS = ((1e17, 1e9, "nanoseconds"), (1e14, 1e6, "microseconds"), (1e11, 1e3, "milliseconds"))
_NAMED_UNITS = (
    ({"us", "µs", "micros"}, 1e6, "microseconds"),
    ({"ms", "millis", "milliseconds"}, 1e3, "milliseconds"),
    ({"min", "minutes"}, 1 / 60, "minutes"),
    ({"h", "hours"}, 1 / 3600, "hours"),
    ({"days"}, 1 / DAY_S, "days"),
)
_LEADING = {"dmy": "day", "mdy": "month", "ymd": "year"}
_SERIAL_OF_1970 = 25_569  # spreadsheets count days from the end of 1899
_SERIAL_DAYS = (32_874, 73_051)  # 1990 to 2100


def find_timer(
    columns: list[Column], rows: Iterable[tuple[int, list[str]]], order: Order | None, origin: str
) -> tuple[Timer, str | None]:
    """A function of a row, which gives None for no time; and how it reads them, if that is worth a note."""
    first = columns[0].index
    if len(columns) > 2:
        return lambda row: _calendar_s([row[column.index] for column in columns]), None
    if columns[0].kind is CellKind.CLOCK:
        return _clock_timer(first), "as times of day, from 1970-01-01"
    sample = [cell for cell in columns[0].cells if cell]
    if sample and all(_compact_s(cell) is not None for cell in sample[:-1] or sample):
        return lambda row: _compact_s(row[first]), "as year, month and day run together"
    if columns[0].kind is CellKind.NUMBER:
        return _number_timer(columns[0])
    known = order or find_order(((line, row[first]) for line, row in rows), origin)
    note = None
    if sample and re.match("[0-9]{1,2}[-/.] ?[0-9]", sample[0]):
        note = f"with the {_LEADING[known]} first"
    if len(columns) == 1:
        return lambda row: read_date(row[first], known), note
    second = columns[1].index
    return lambda row: read_date(f"{row[first]} {row[second] or '?'}", known), note


def _calendar_s(parts: list[str]) -> float | None:
    year, month, day, hour, minute, second = [*parts, "0", "0", "0"][:6]
    return read_date(f"{year}/{month}/{day} {hour}:{minute:0>2}:{second:0>2}", "ymd")


def _compact_s(cell: str) -> float | None:
    match = _COMPACT.fullmatch(cell)
    return _calendar_s([part for part in match.groups() if part]) if match else None


def _clock_timer(index: int) -> Timer:
    last_s = 0.0

    def timer(row: list[str]) -> float | None:
        nonlocal last_s
        clock_s = read_clock(row[index])
        if clock_s is None:
            return None
        last_s = clock_s + DAY_S * max(0, round((last_s - clock_s) / DAY_S))  # past midnight
        return last_s

    return timer


def _number_timer(column: Column) -> tuple[Timer, str | None]:
    numbers = sorted({number for number in map(_number, column.cells) if number is not None})
    per_s, zero, note = _number_form(numbers, column.key)

    def timer(row: list[str]) -> float | None:
        number = _number(row[column.index])
        return None if number is None else (number - zero) / per_s

    return timer, note


def _number_form(numbers: list[float], name: str) -> tuple[float, float, str | None]:
    """How many units make a second, the number at which Unix time starts, and a note."""
    typical = median_low(numbers or [0])
    for least, per_s, unit in _UNIX_UNITS:
        if typical >= least:
            return per_s, 0, f"as Unix {unit}"
    for words, per_s, unit in _NAMED_UNITS:
        if words & set(name.split()):
            return per_s, 0, f"as {unit}"
    is_serial = numbers and _SERIAL_DAYS[0] <= numbers[0] and numbers[-1] < _SERIAL_DAYS[1]
    if is_serial and ("date" in name or numbers[-1] - numbers[0] < len(numbers) / 2):
        return 1 / DAY_S, _SERIAL_OF_1970, "as a spreadsheet's days"
    return 1, 0, "as seconds" if typical < 1e8 else None


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        found = read_number(cell, "comma" if cell.count(",") == 1 else "point")
        return found[0] if found and not found[1] else None
