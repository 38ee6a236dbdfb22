"""Finds the readings in one JSON message, by the keys that makers give them."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ehgw.devices.catalogue import Stack, Survey
from ehgw.devices.discovery.found import FoundValue
from ehgw.devices.discovery.units import ALL_MEASURES, MEASURES
from ehgw.devices.discovery.words import Meaning, is_no_reading, meaning_of_key
from ehgw.devices.paths import Steps, finder, leaves, to_number, to_path

_MOST_VALUES = 500
_LONGEST_PATH = 500
_LARGEST_CELL_V = 5
_SENSECAP = {
    4097: Meaning("temperature", "c", 0),
    4098: Meaning("humidity", "%", 0),
    4099: Meaning("illuminance", "lx", 0),
    4100: Meaning("carbon_dioxide", "ppm", 0),
    4101: Meaning("pressure", "pa", 0),
    4102: Meaning("temperature", "c", 4),
    4103: Meaning("moisture", "%", 0),
}
"""By `measurementId`."""


def findings(document: Any, stack: Stack, survey: Survey) -> Iterator[FoundValue]:
    """Every possible reading and battery level, but for a battery that the stack reads itself."""
    readings = finder(survey.readings)(document)
    root = "" if survey.readings == "@" else f"{survey.readings}."
    for steps, raw in islice(leaves(readings if isinstance(readings, dict) else {}), _MOST_VALUES):
        value = to_number(raw)
        if value is None or (survey.skip_keys and re.search(survey.skip_keys, to_path(steps))):
            continue
        if not (found := _interpret(steps, _table_of(readings, steps), value)):
            continue
        meaning, path = found
        if len(path) > _LONGEST_PATH or value in stack.absent_probe or (meaning.is_probe and value == 0):
            continue
        own = stack.fields.get(meaning.measure)
        if meaning.measure not in MEASURES and own and not own.topic:
            continue
        named = finder(survey.units[meaning.measure])(document) if meaning.measure in survey.units else None
        unit = meaning.unit or (named if isinstance(named, str) else None)
        if conversion := ALL_MEASURES[meaning.measure].conversion(unit, value):
            label = "_".join(str(step) for step in steps if step != "value")
            yield FoundValue(
                meaning.measure, root + path, conversion, conversion.apply(value), label, rank=meaning.rank
            )


def _table_of(document: Any, steps: Steps) -> Any:
    for step in steps[:-1]:
        document = document[step]
    return document


def _interpret(steps: Steps, table: Any, value: float) -> tuple[Meaning, str] | None:
    """What the value at `steps`, in `table`, measures, and a path that finds it in any later message."""
    *outer, key = steps
    if not isinstance(key, str) or any(isinstance(step, str) and is_no_reading(step) for step in outer):
        return None
    if any(isinstance(step, int) for step in outer):
        return _in_list(steps, table, value)
    if outer and key == "value":  # Decentlab's {value, unit}, where no unit means a raw count
        meaning, unit = _meaning(str(outer[-1]), value), table.get("unit")
        meaning = meaning._replace(unit=unit) if meaning and unit and isinstance(unit, str) else None
    else:  # Cayenne LPP may have the channel as the last key
        meaning = _meaning(str(outer[-1]) if outer and key.isdigit() else key, value)
    return (meaning, to_path(steps)) if meaning else None


def _in_list(steps: Steps, table: Any, value: float) -> tuple[Meaning, str] | None:
    """A place in a list means nothing: SenseCAP's readings go by their id, and a battery by its key."""
    first = next(place for place, step in enumerate(steps) if isinstance(step, int))
    if not all(isinstance(step, int) for step in steps[first:-1]):
        return None
    items, key = f"{to_path(steps[:first])}[][]", str(steps[-1])
    if key == "measurementValue" and (number := to_number(table.get("measurementId"))) in _SENSECAP:
        chosen = f"[?to_number(measurementId) == `{number:g}`].measurementValue"
        return _SENSECAP[int(number)], f"{items} | {chosen} | [0]"
    meaning = _meaning(key, value)
    return (
        (meaning, f"{items}.{to_path((key,))} | [0]") if meaning and meaning.measure not in MEASURES else None
    )


def _meaning(key: str, value: float) -> Meaning | None:
    """A bare `battery` may be a percentage, volts or millivolts, which only its size tells apart."""
    meaning = meaning_of_key(key)
    if meaning and meaning.measure == "battery_percent" and not meaning.unit:
        is_volts = value < _LARGEST_CELL_V and (not value.is_integer() or key.lower() == "bat")
        return meaning._replace(measure="voltage_v") if is_volts or value > 1000 else meaning
    return meaning
