"""What a column's name and its sampled cells say of its part in the table."""

import re
from itertools import pairwise

import numpy as np

from ehgw.files.history.cells.kinds import CellKind
from ehgw.files.history.tables.table import Column, key_of
from ehgw.model.arrays import Floats

MOTE_NAME = re.compile(
    r"(mote|sensor|entity|device|node|station|room|series) ?(id|name)?|id|name|topic|stations id|dev ?eui"
)
PLACE_NAME = re.compile(
    r"(location|site|place|zone|area|host|tag|mac|address|addr|serial|transmitter|logger|probe|channel|port|depth"
    r"|station|stn|sensor|node|device|rom|ort|raum|standort|kanal|gerät|capteur|sonde)"
    r" ?(id|name|no|nr|num|number|code|address|index)?"
)
"""These name a mote only where they vary: a wide table may well have its site in every row."""
QUANTITY_NAME = re.compile(r"quantity|variable|measurement|field|(sensor )?type|parameter|metric|kind|key")
UNIT_NAME = re.compile(r"units?|unit of measure(ment)?|uom|einheit")
REMARK_NAME = re.compile(r"(status|quality|flag|unit|note|comment|remark|event)s?|(week)?day")
_VALUE_NAME = re.compile(r"value|state|reading|val|y|wert|messwert|valeur|valor")
_PLACE_ON_EARTH = re.compile(r"lat|latitude|lon|lng|longitude|elevation|altitude")
_COUNTER_NAME = re.compile(
    r"|index|idx|recnbr|record|row|no|n|nr|seq|id|entry id|slot|epoch|unnamed 0"
    r"|sample|scan|line|count|counter"
)
_TICKS_PER_S = (1e9, 1e6, 1e3, 1, 1 / 60, 1 / 3600, 1 / 86_400)


def is_named(column: Column, names: re.Pattern[str]) -> bool:
    """A nested key goes by its last part."""
    return bool(names.fullmatch(column.key) or names.fullmatch(key_of(last_part(column.name))))


def last_part(name: str) -> str:
    """Temperature of AM2301.Temperature, but all of PM2.5."""
    return re.split(r"(?<=\w)\.(?=[^\W\d])", name)[-1]


def is_value_name(column: Column) -> bool:
    return _VALUE_NAME.fullmatch(column.key) is not None


def holds_readings(column: Column) -> bool:
    if column.kind is CellKind.TEXT:  # a sensor that mostly wrote its own word for an error
        return sum(re.fullmatch(r"-?[0-9]+[.,][0-9]+", cell) is not None for cell in column.cells) > 1
    may_count = _COUNTER_NAME.fullmatch(column.key) and (column.name or column.index == 0)
    if (may_count and is_counter(column)) or is_named(column, _PLACE_ON_EARTH):
        return False
    return column.kind in (CellKind.NUMBER, CellKind.EMPTY)


def is_counter(column: Column) -> bool:
    if len(column.cells) < 3 or not column.is_whole or not all(column.cells):
        return False
    rises = [abs(int(later) - int(earlier)) for earlier, later in pairwise(column.cells)]
    neighbours = rises.count(1) >= len(rises) / 3  # half the sample is of neighbouring rows
    return neighbours and len(set(column.cells)) > 0.8 * len(column.cells)


def tells_the_time(column: Column, sample_s: Floats) -> bool:
    """Whether the column is the time over again: it keeps pace with it, in some unit of time."""
    if column.kind is not CellKind.NUMBER or len(sample_s) < 4:
        return False
    if column.has_time_name and re.fullmatch(r"[0-9]{9,19}([.,][0-9]*)?", column.cells[0]):
        return True
    head = [float(c) if re.fullmatch(r"[0-9]{1,19}(\.[0-9]+)?", c) else np.nan for c in column.cells[:50]]
    rises, gaps_s = np.diff(head), np.diff(sample_s[:50])
    moving = np.abs(gaps_s) > 0
    paces = rises[moving] / gaps_s[moving]
    units = _TICKS_PER_S if column.has_time_name or not column.name else _TICKS_PER_S[:3]
    return len(paces) > 2 and any(np.mean(np.abs(paces / unit - 1) < 0.05) > 0.8 for unit in units)
