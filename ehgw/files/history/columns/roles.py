"""Which columns hold the motes' names and the readings."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

from ehgw.errors import InputError
from ehgw.files.history.cells.kinds import CellKind
from ehgw.files.history.columns.motes import find_qualifiers, guess_mote_column
from ehgw.files.history.columns.names import (
    UNIT_NAME,
    holds_readings,
    is_named,
    is_value_name,
    last_part,
    tells_the_time,
)
from ehgw.files.history.columns.picking import find_column, no_such_column, pick_columns, without_word
from ehgw.files.history.faults import NoHistoryError
from ehgw.files.history.options import NO_COLUMN, ReadOptions
from ehgw.files.history.tables.table import Column, Table, without
from ehgw.files.history.times.row_times import RowTimes
from ehgw.files.history.words import listed, quoted

_SERIAL_NUMBERS = re.compile(r" ?\(LGR S/N: [^()]*?(?:, LBL:( [^()]*))?\)")  # as HOBOware adds them
_RADIO = re.compile(r"(.* )?(rssi|snr|noise|freq[12]?|linkquality|f ?cnt|f ?port|qos|mid|payloadlen)")
_CHOICES_SHOWN = 24


@dataclass(frozen=True)
class ColumnRoles:
    values: list[tuple[Column, str]]  # each with the name that it gives to its readings
    mote: list[Column] = field(default_factory=list)  # none in a wide table; together they name the mote
    qualifiers: list[Column] = field(default_factory=list)  # part of the name where they tell motes apart
    quantities: list[Column] = field(default_factory=list)  # part of the name where they vary
    word: str | None = None  # keeps the motes with this word in their names, and is taken out of them
    unit: Column | None = None
    slot: Column | None = None  # only in the gateway's own export
    changes: bool = False
    unused: list[Column] = field(default_factory=list)

    @property
    def labels(self) -> list[Column]:
        return self.mote + self.qualifiers + self.quantities


def find_roles(table: Table, times: RowTimes, options: ReadOptions) -> ColumnRoles:
    origin = table.origin
    rest = without(table.columns, times.columns + times.zone_columns)
    chosen, word = _chosen_values(table, rest, options)
    rest = without(rest, [column for column, _ in chosen])
    numbers = _readings(rest, times, has_others=bool(chosen))
    mote = _mote_columns(rest, numbers + [column for column, _ in chosen], times, options, origin)
    if not times.columns and (mote or options.step_s is None):
        advice = "" if mote else ", or give the time between rows with --step SECONDS"
        if [column.name for column in mote] == ["topic"]:
            advice = ", or log with `mosquitto_sub -F '%I %t %p'`, which writes them"
        raise NoHistoryError(f"{origin}: found no column of times; name it with --time-column{advice}")
    if word and not mote:
        raise no_such_column(table.columns, word, "--value-column", origin)
    rest, numbers = without(rest, mote), without(numbers, mote)
    qualifiers, quantities = find_qualifiers(rest) if mote else ([], [])
    if not chosen and mote:
        numbers = _long_values(table, rest, without(numbers, qualifiers) or numbers)
    values = chosen or [(column, plain_name(column)) for column in numbers]
    if not values:
        raise NoHistoryError(f"{origin}: found no column of readings; name it with --value-column")
    taken = [column for column, _ in values]
    units = [c for c in rest if c.kind is CellKind.TEXT and _gives_unit(c, taken)]
    qualifiers = [c for c in without(qualifiers, taken) if options.mote_column is None or c in units]
    roles = ColumnRoles(values, mote, qualifiers, quantities, word, next(iter(units), None))
    keys = {column.key: column for column in table.columns}
    slot = keys["slot"] if mote and keys.keys() >= {"time", "slot", "mote", "value"} else None
    from_home_assistant = "state" in keys and bool(keys.keys() & {"last changed", "last updated"})
    unused = without(rest, [*taken, *roles.labels, *units, *filter(None, [slot])])
    return replace(
        roles,
        slot=slot,
        changes=from_home_assistant if options.changes is None else options.changes,
        unused=[column for column in unused if column.kind is not CellKind.EMPTY],
    )


def _chosen_values(
    table: Table, rest: list[Column], options: ReadOptions
) -> tuple[list[tuple[Column, str]], str | None]:
    """The columns that --value-column names, whole or by a word; or else the word that picks motes."""
    chosen: dict[int, tuple[Column, str]] = {}
    names = options.value_columns
    for name in names:
        if column := find_column(table.columns, name):
            chosen[column.index] = column, plain_name(column)
            continue
        worded = [c for c in rest if holds_readings(c) and without_word(c.name, name) is not None]
        nested = [column for column in worded if column.name.lower().endswith("." + name.lower())]
        is_shared = options.is_one_quantity or (len(names) == 1 and len(nested or worded) > 1)
        for column in nested or worded:
            own = is_shared and without_word(plain_name(column), name)
            chosen[column.index] = column, own or plain_name(column)
        if not worded:
            cells = {cell for column in rest if column.kind is CellKind.TEXT for cell in column.cells}
            if len(names) == 1 and any(without_word(cell, name) is not None for cell in cells):
                return [], name
            raise no_such_column(table.columns, name, "--value-column", table.origin)
    return list(chosen.values()), None


def _readings(rest: list[Column], times: RowTimes, has_others: bool) -> list[Column]:
    numbers = [column for column in rest if holds_readings(column)]
    first_time = min((column.index for column in times.columns), default=0)
    plain = [
        column
        for column in numbers
        if not tells_the_time(column, times.sample_s)
        # A logger with no header puts its own number before the time.
        and not (not column.name and column.index < first_time and column.is_whole and not column.varies)
    ]
    return plain if plain or has_others else numbers


def _mote_columns(
    rest: list[Column], readings: list[Column], times: RowTimes, options: ReadOptions, origin: str
) -> list[Column]:
    if options.mote_column == NO_COLUMN:
        return []
    if options.mote_column is not None:
        return pick_columns(rest, options.mote_column, "--mote-column", origin)
    guess = guess_mote_column(rest, readings, times.sample_s, origin)
    return [guess] if guess else []


def _long_values(table: Table, rest: list[Column], numbers: list[Column]) -> list[Column]:
    # Among records, `value` may be that of a few topics only.
    named = [
        c
        for c in rest
        if is_value_name(c)
        and (not table.has_records or (holds_readings(c) and c.cells.count("") < len(c.cells) / 2))
    ]
    values = named[:1] or [column for column in numbers if not _RADIO.fullmatch(column.key)] or numbers
    values = [column for column in values if column.kind is not CellKind.EMPTY] or values[:1]
    if len(values) > 1:
        raise InputError(
            f"{table.origin}: each row has one mote and several readings; choose among "
            f"{_choices(values)} with --value-column, or give --mote-column none if each column is a mote"
        )
    return values


def _gives_unit(column: Column, readings: list[Column]) -> bool:
    """As `unit` does for a lone column of readings, and `TempUnit` for any that are called Temperature."""
    if is_named(column, UNIT_NAME):
        return len(readings) == 1
    quantity = column.key.removesuffix("unit").strip()
    return quantity != column.key and all(last_part(c.name).lower().startswith(quantity) for c in readings)


def _choices(columns: list[Column]) -> str:
    """Nested keys that end alike are one choice, since each kind of sensor has its own."""
    endings = Counter(last_part(column.label) for column in columns)
    names = (
        c.label if endings[last_part(c.label)] == 1 or last_part(c.label) == "value" else last_part(c.label)
        for c in columns
    )
    return listed([quoted(name) for name in dict.fromkeys(names)], _CHOICES_SHOWN)


def plain_name(column: Column) -> str:
    return _SERIAL_NUMBERS.sub(r"\1", column.label)
