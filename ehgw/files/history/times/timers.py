"""Turns a row's time cells into seconds, by the form that its file uses."""

import math
import re
from collections.abc import Callable
from statistics import median_low

from ehgw.files.history.cells.dates import DAY_S, Moment, Order, read_clock, read_date
from ehgw.files.history.cells.kinds import CellKind
from ehgw.files.history.cells.numbers import read_number
from ehgw.files.history.tables.table import Column
from ehgw.files.history.times.parts import COMPACT, Part, TimeParts

Timer = Callable[[list[str]], Moment | None]

_UNIX_UNITS = ((1e17, 1e9, "nanoseconds"), (1e14, 1e6, "microseconds"), (1e11, 1e3, "milliseconds"))
_NAMED_UNITS = (
    ({"us", "µs", "micros"}, 1e6, "microseconds"),
    ({"ms", "millis", "milliseconds"}, 1e3, "milliseconds"),
    ({"min", "minutes"}, 1 / 60, "minutes"),
    ({"h", "hours"}, 1 / 3600, "hours"),
    ({"days"}, 1 / DAY_S, "days"),
)
_LEADING = {"dmy": "day", "mdy": "month", "ymd": "year"}
_FINER_S: dict[Part, int] = {"minute": 60, "second": 1}
_SERIAL_OF_1970 = 25_569  # spreadsheets count days from the end of 1899
_SERIAL_DAYS = (32_874, 73_051)  # 1990 to 2100


def make_timer(parts: TimeParts, find_order: Callable[[Column], Order]) -> tuple[Timer, str]:
    """A function of a row, which gives None for no time; and how it reads them, if that is worth saying."""
    if parts.keys() == {"clock"}:
        return _clock_timer(parts["clock"].index), "as times of day, from 1970-01-01"
    day, how = _stamp_timer(parts["stamp"], find_order) if "stamp" in parts else (_calendar_timer(parts), "")
    if not parts.keys() & {"clock", "hour"}:
        return day, how
    time_of_day = _time_of_day_timer(parts)

    def timer(row: list[str]) -> Moment | None:
        midnight, clock = day(row), time_of_day(row)
        return (midnight[0] + clock[0], clock[1]) if midnight and clock else None

    return timer, how


def _stamp_timer(column: Column, find_order: Callable[[Column], Order]) -> tuple[Timer, str]:
    index, sample = column.index, [cell for cell in column.cells if cell]
    if sample and all(_compact_moment(cell) for cell in sample[:-1] or sample):
        return lambda row: _compact_moment(row[index]), "as year, month and day run together"
    if column.kind is CellKind.NUMBER:
        return _number_timer(column)
    order = find_order(column)
    is_doubtful = sample and re.match("[0-9]{1,2}[-/.] ?[0-9]", sample[0])
    return lambda row: read_date(
        row[index], order
    ), f"with the {_LEADING[order]} first" if is_doubtful else ""


def _compact_moment(cell: str) -> Moment | None:
    if not (match := COMPACT.fullmatch(cell)):
        return None
    return read_date("{}/{}/{} {}:{}:{}".format(*match.groups("00")) + "Z" * cell.endswith("Z"), "ymd")


def _calendar_timer(parts: TimeParts) -> Timer:
    year = parts["year"].index
    if "month" in parts:
        indices = (year, parts["month"].index, parts["day"].index)
        return lambda row: read_date("/".join(row[index].removesuffix(".0") for index in indices), "ymd")
    day = parts["day_of_year"].index

    def timer(row: list[str]) -> Moment | None:
        new_year, days = read_date(f"{row[year].removesuffix('.0')}/1/1", "ymd"), _number(row[day])
        return (new_year[0] + (days - 1) * DAY_S, True) if new_year and days else None

    return timer


def _time_of_day_timer(parts: TimeParts) -> Timer:
    if "clock" in parts:
        index = parts["clock"].index
        return lambda row: read_clock(row[index] if ":" in row[index] else row[index].replace(".", ":"))
    hour = parts["hour"]
    largest = max(filter(None, map(_number, hour.cells)), default=0)
    to_clock = 10_000 if largest <= 24 else 100 if largest <= 2400 else 1  # from hh or hhmm to hhmmss
    finer = [(parts[part].index, unit_s) for part, unit_s in _FINER_S.items() if part in parts]

    def timer(row: list[str]) -> Moment | None:
        clock = _number(row[hour.index])
        others = [(_number(row[index]), unit_s) for index, unit_s in finer]
        if clock is None or any(number is None for number, _ in others):
            return None
        hours, rest = divmod(clock * to_clock, 10_000)
        finer_s = sum((number or 0) * unit_s for number, unit_s in others)
        return 3600 * hours + 60 * (rest // 100) + rest % 100 + finer_s, True

    return timer


def _clock_timer(index: int) -> Timer:
    last_s = 0.0

    def timer(row: list[str]) -> Moment | None:
        nonlocal last_s
        if (clock := read_clock(row[index])) is None:
            return None
        last_s = clock[0] + DAY_S * max(0, round((last_s - clock[0]) / DAY_S))  # past midnight
        return last_s, False

    return timer


def _number_timer(column: Column) -> tuple[Timer, str]:
    numbers = sorted({number for number in map(_number, column.cells) if number is not None})
    per_s, zero, how = _number_form(numbers, column.key)

    def timer(row: list[str]) -> Moment | None:
        number = _number(row[column.index])
        return None if number is None else ((number - zero) / per_s, zero == _SERIAL_OF_1970)

    return timer, how


def _number_form(numbers: list[float], name: str) -> tuple[float, float, str]:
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
    return 1, 0, "as seconds" if typical < 1e8 else "as Unix seconds"


def _number(cell: str) -> float | None:
    try:
        return number if math.isfinite(number := float(cell)) else None
    except ValueError:
        found = read_number(cell, "comma" if cell.count(",") == 1 else "point")
        return found[0] if found and not found[1] else None
