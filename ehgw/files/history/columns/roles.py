"""Which columns hold the times, the motes' names and the readings."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NoReturn

from ehgw.errors import InputError
from ehgw.files.history.cells.kinds import CellKind
from ehgw.files.history.options import NO_COLUMN, ReadOptions
from ehgw.files.history.tables.header import Column
from ehgw.files.history.words import listed, quoted

VALUE_NAMES = frozenset({"value", "state", "reading", "val", "y", "wert"})
_MOTE_NAME = re.compile(r"(mote|sensor|entity|device|node|station|room|series) ?(id|name)?|id|name|topic")
_QUANTITY_NAMES = frozenset({"quantity", "variable", "measurement", "field", "type", "parameter", "metric"})
_REMARK_NAME = re.compile(r"(status|quality|flag|unit|note|comment|remark)s?|(week)?day")
_COUNTER_NAME = re.compile(r"|index|idx|recnbr|record|row|no|n|nr|seq|id|entry id|slot|epoch|unnamed 0")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_UNIX_TIME = re.compile(r"[0-9]{9,19}([.,][0-9]*)?|[0-9][.,][0-9]+[eE]\+?(09|9|12)")


@dataclass(frozen=True)
class ColumnRoles:
    time: list[Column]  # none, one, a date and a time of day, or year, month, day and so on
    mote: list[Column]  # none in a wide table; in a long one, their cells together name the mote
    values: list[Column]
    slot: Column | None  # only in the gateway's own export
    changes: bool
    unused: list[Column]


def find_roles(columns: list[Column], options: ReadOptions, origin: str) -> ColumnRoles:
    time = _time_columns(columns, options, origin)
    chosen = [_pick(columns, name, "--value-column", origin) for name in options.value_columns]
    rest = _without(columns, time + chosen)
    mote = _mote_columns(rest, time, chosen, options, origin)
    rest = _without(rest, mote)
    if not time and (mote or options.step_s is None):
        advice = "" if mote else ", or give the time between rows with --step SECONDS"
        raise InputError(f"{origin}: found no column of times; name it with --time-column{advice}")
    values = chosen or (_long_values(rest, origin) if mote else [c for c in rest if _holds_readings(c)])
    if not values:
        raise InputError(f"{origin}: found no column of readings; name it with --value-column")
    keys = {column.key: column for column in columns}
    slot = keys["slot"] if mote and keys.keys() >= {"time", "slot", "mote", "value"} else None
    from_home_assistant = "state" in keys and bool(keys.keys() & {"last changed", "last updated"})
    changes = from_home_assistant if options.changes is None else options.changes
    unused = [c for c in _without(rest, values) if c is not slot and c.kind is not CellKind.EMPTY]
    return ColumnRoles(time, mote, _without(values, []), slot, changes, unused)


def _without(columns: list[Column], taken: list[Column]) -> list[Column]:
    """The other columns, each once."""
    indices = {column.index for column in taken}
    return list({column.index: column for column in columns if column.index not in indices}.values())


def _pick(columns: list[Column], name: str, flag: str, origin: str) -> Column:
    for column in columns:
        if column.label.casefold() == name.casefold():
            return column
    for column in columns:
        if str(column.index + 1) == name:
            return column
    raise InputError(f"{origin}: {flag} {quoted(name)} is none of the columns {_labels(columns)}")


def _labels(columns: list[Column]) -> str:
    return listed([quoted(column.label) for column in columns])


def _time_columns(columns: list[Column], options: ReadOptions, origin: str) -> list[Column]:
    if options.time_column == NO_COLUMN:
        return []
    dates = sorted((c for c in columns if c.kind is CellKind.DATE), key=lambda c: not c.has_time_name)
    clocks = [column for column in columns if column.kind is CellKind.CLOCK]
    if options.time_column is not None:
        dates = [_pick(columns, options.time_column, "--time-column", origin)]
    if dates:
        days_only = dates[0].kind is CellKind.DATE and not any(":" in cell for cell in dates[0].cells)
        return dates[:1] + (clocks[:1] if days_only else [])
    keys = {column.key: column for column in columns}
    if keys.keys() >= set(_CALENDAR[:3]):
        return [keys[part] for n, part in enumerate(_CALENDAR) if keys.keys() >= set(_CALENDAR[: n + 1])]
    numbers = [column for column in columns if column.kind is CellKind.NUMBER]
    unix = [c for c in numbers if all(_UNIX_TIME.fullmatch(cell) for cell in c.cells[-5:-1] or c.cells)]
    named = [column for column in numbers if column.has_time_name]
    if not (unix or clocks or named):
        for column in columns:
            if column.has_time_name and column.kind is CellKind.TEXT:
                return [column]  # so that the message shows a time that cannot be read
    return ([c for c in unix if c.has_time_name] or clocks or named or unix)[:1]


def _mote_columns(
    rest: list[Column], time: list[Column], chosen: list[Column], options: ReadOptions, origin: str
) -> list[Column]:
    if options.mote_column == NO_COLUMN:
        return []
    if options.mote_column is not None:
        mote: Column | None = _pick(rest, options.mote_column, "--mote-column", origin)
    else:
        mote = _guess_mote_column(rest, time, chosen, origin)
    if mote is None:
        return []
    quantities = [c for c in rest if c.key in _QUANTITY_NAMES and c.kind is CellKind.TEXT and _varies(c)]
    return [mote, *_without(quantities, [mote])]


def _guess_mote_column(
    rest: list[Column], time: list[Column], chosen: list[Column], origin: str
) -> Column | None:
    filled = [c for c in rest if c.cells.count("") <= len(c.cells) / 10 and len(rest) + len(chosen) > 1]
    named = [column for column in filled if _MOTE_NAME.fullmatch(column.key)]
    numbers = chosen or [column for column in rest if _holds_readings(column)]
    times = list(zip(*(column.cells for column in time), strict=True))
    times_repeat = 4 * len(set(times)) < 3 * len(times)
    texts = [column for column in named if column.kind is CellKind.TEXT]
    if time and (times_repeat or len(numbers) == 1):
        texts += [
            c for c in filled if c.kind is CellKind.TEXT and _varies(c) and not _REMARK_NAME.fullmatch(c.key)
        ]
    if texts or not time:
        return texts[0] if texts else None

    # Ids that are numbers would pass for one more mote's readings.
    has_value_column = any(column.key in VALUE_NAMES for column in rest + chosen)
    for column in named:
        is_row_number = column.key == "id" and _is_counter(column) and not times_repeat
        if has_value_column and not is_row_number:
            return column
        if _is_whole(column) and not is_row_number:
            return column if times_repeat or column.key.endswith("id") else _ask_about(column, origin)
    for column, following in pairwise(numbers):
        if not column.name and _is_whole(column) and _varies(column):
            if times_repeat and len(set(zip(times, column.cells, strict=True))) > 0.9 * len(times):
                return column
            if len(numbers) == 2 and not _is_whole(following):
                _ask_about(column, origin)
    return None


def _ask_about(column: Column, origin: str) -> NoReturn:
    raise InputError(
        f"{origin}: column {column.index + 1} may hold ids or readings; "
        f"give --mote-column {column.index + 1} or --mote-column none"
    )


def _long_values(rest: list[Column], origin: str) -> list[Column]:
    values = [c for c in rest if c.key in VALUE_NAMES][:1] or [c for c in rest if _holds_readings(c)]
    values = [column for column in values if column.kind is not CellKind.EMPTY] or values[:1]
    if len(values) > 1:
        raise InputError(
            f"{origin}: each row has one mote and several readings; choose among {_labels(values)} with "
            "--value-column, or give --mote-column none if each column is a mote"
        )
    return values


def _varies(column: Column) -> bool:
    return len(set(column.cells)) > 1


def _is_whole(column: Column) -> bool:
    return all(cell.isdigit() for cell in column.cells if cell)


def _holds_readings(column: Column) -> bool:
    if column.kind is CellKind.TEXT:  # a sensor that mostly wrote its own word for an error
        return sum(re.fullmatch(r"-?[0-9]+[.,][0-9]+", cell) is not None for cell in column.cells) > 1
    if column.has_time_name and all(map(_UNIX_TIME.fullmatch, column.cells[:1])):
        return False
    is_counter = _COUNTER_NAME.fullmatch(column.key) and (column.name or column.index == 0)
    return column.kind in (CellKind.NUMBER, CellKind.EMPTY) and not (is_counter and _is_counter(column))


def _is_counter(column: Column) -> bool:
    if len(column.cells) < 3 or not all(re.fullmatch("[0-9]{1,18}", cell) for cell in column.cells):
        return False
    rises = [int(later) - int(earlier) for earlier, later in pairwise(column.cells)]
    neighbours = rises.count(1) >= len(rises) / 3  # half the sample is of neighbouring rows
    return neighbours and len(set(column.cells)) > 0.8 * len(column.cells)
