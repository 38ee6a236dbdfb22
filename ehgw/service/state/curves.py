"""One mote's past, for a chart."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ehgw.gateway.events import QuantityRecord, SlotRecord
from ehgw.gateway.site import UNNAMED
from ehgw.model.arrays import Floats, Ints
from ehgw.service.state.history import read_slots

_PLACEHOLDER_STD = 500.0
"""The first release marked no guesses, and stored 0 ± 1000 while it knew nothing."""


@dataclass(frozen=True, eq=False)
class Curve:
    slot: Ints
    """(T,), oldest first, as are the next four."""
    unix_s: Floats
    value: Floats
    """NaN, as is `std`, where it would be a guess."""
    std: Floats
    reading: Floats
    """The last reading of the mote's own that was taken in this slot, or NaN."""


def read_curve(folder: Path, mote: str, quantity: str, slots: int) -> Curve:
    """The mote's part in the latest slots, as it was estimated at the time."""
    return curve_of(read_slots(folder, latest=slots), mote, quantity)


def curve_of(records: Iterable[SlotRecord], mote: str, quantity: str) -> Curve:
    numbers, table, readings = [], [], []
    motes: tuple[str, ...] = ()
    row = None
    for record in records:
        if record.motes is not motes:
            motes, row = record.motes, record.motes.index(mote) if mote in record.motes else None
        if row is not None and (found := find_quantity(record, quantity)) and np.isfinite(found.value[row]):
            numbers.append(record.slot)
            estimate = found.value[row], found.std[row]
            if found.guessed[row] or (estimate[0] == 0 and estimate[1] > _PLACEHOLDER_STD):
                estimate = np.nan, np.nan
            table.append((record.unix_s, *estimate))
            rows, unix_s, values = readings_in(record, found)
            readings += [
                (len(table) - 1, *each) for each in zip(unix_s[rows == row], values[rows == row], strict=True)
            ]
    unix_s, value, std = np.reshape(table, (-1, 3)).T
    reading = np.full(len(table), np.nan)
    for arrival, taken_s, each in sorted(readings, key=lambda each: each[1]):
        if (place := slot_of_reading(unix_s, arrival, taken_s)) >= 0:
            reading[place] = each
    return Curve(np.array(numbers, np.int64), unix_s, value, std, reading)


def find_quantity(record: SlotRecord, name: str) -> QuantityRecord | None:
    """A site that does not name its quantities has the first."""
    named = (each for each in record.quantities if each.name == name)
    return next(named, record.quantities[0] if name == UNNAMED else None)


def readings_in(record: SlotRecord, quantity: QuantityRecord) -> tuple[Ints, Floats, Floats]:
    """The mote, time and value of every reading that a slot used, but for those of unknown age."""
    samples = np.reshape(
        list(quantity.samples.values()), (len(quantity.samples), -1 if quantity.samples else 0)
    ).T
    times = record.unix_s + record.sample_interval_s * np.arange(len(samples))
    heard, dated = quantity.uplinks, np.isfinite(quantity.uplinks.unix_s)
    return (
        np.concatenate(
            [np.tile(np.array(list(quantity.samples), np.int64), len(samples)), heard.motes[dated]]
        ),
        np.concatenate([times.repeat(len(quantity.samples)), heard.unix_s[dated]]),
        np.concatenate([samples.ravel(), heard.values[dated]]),
    )


def slot_of_reading(starts_unix_s: Floats, arrival: int, taken_unix_s: float) -> int:
    """The place of the slot that a reading would have counted for, had it been sent at once; or -1.

    It was used in the slot at place `arrival`. The search goes back from there, since the clock may have
    stepped.
    """
    place = arrival
    while place > 0 and starts_unix_s[place] > starts_unix_s[place - 1] >= taken_unix_s:
        place -= 1
    too_old = place == 0 and len(starts_unix_s) > 1 and taken_unix_s < 2 * starts_unix_s[0] - starts_unix_s[1]
    return -1 if too_old else place
