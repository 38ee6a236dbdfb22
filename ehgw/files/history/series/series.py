"""Readings at their own times, before they are put on a grid."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.cells.units import scale_of
from ehgw.files.history.words import quoted
from ehgw.model.arrays import Floats

_CROWDED_GAP, _CROWDED_SHARE = 0.6, 0.2  # two timers put half of their gaps at or below half a step
_ROUGHER = 2.0  # white noise that is split by its sign gives 1.7


@dataclass(frozen=True)
class Series:
    """One mote's readings, in order of time."""

    name: str  # as the file has it
    unix_s: Floats
    values: Floats  # NaN where the mote was known to have none
    changes: bool  # whether each value holds until the next
    unit: str | None = None  # if the cells, or a column beside them, give one

    @property
    def has_readings(self) -> bool:
        return not np.isnan(self.values).all()


@dataclass(frozen=True)
class Sheet:
    """What one file holds."""

    path: Path
    series: list[Series]
    is_long: bool
    is_anonymous: bool  # one column of readings, whose name says nothing of the mote
    is_picked: bool  # --only matches the file's name and none of its columns, so the files are motes
    row_unix_s: Floats  # of every row of a wide table, empty ones too
    span_s: tuple[float, float]  # the first and last time, also outside --since and --until
    slot_s: float | None  # of the gateway that exported it
    cells: int
    notes: list[str]
    passed_over: list[str]  # the names that --only does not match


def unit_change(name: str, before: str, after: str) -> str:
    return (
        f"{quoted(name)} changes its unit from {quoted(before)} to {quoted(after)}; "
        "convert its readings to one unit"
    )


def in_common_units(series: list[Series]) -> list[Series]:
    """Those whose units differ only in scale, such as W and kW, all in the base unit."""
    spellings = Counter(scale_of(unit).base for unit in {one.unit for one in series} if unit)
    converted = []
    for one in series:
        if one.unit and spellings[(scale := scale_of(one.unit)).base] > 1:
            one = replace(one, values=one.values * scale.factor + scale.offset, unit=scale.base)
        converted.append(one)
    return converted


def merged(name: str, pieces: list[Series]) -> Series:
    """One series of pieces that are the same mote's."""
    if len(pieces) == 1:
        return replace(pieces[0], name=name)
    pieces = in_common_units(pieces)
    units = _units(pieces)
    if len(units) > 1:
        raise InputError(unit_change(name, *units[:2]))
    unix_s = np.concatenate([piece.unix_s for piece in pieces])
    values = np.concatenate([piece.values for piece in pieces])
    order = np.argsort(unix_s, kind="stable")
    changes = all(piece.changes for piece in pieces)
    return Series(name, unix_s[order], values[order], changes, next(iter(units), None))


def are_several_motes(pieces: list[Series]) -> bool:
    """Whether the pieces together would be denser or jumpier than one mote's readings are."""
    pieces = in_common_units([piece for piece in pieces if piece.has_readings])
    if len(pieces) < 2 or len(_units(pieces)) > 1:
        return len(pieces) > 1
    gaps_s, jumps = _steps(merged("", pieces))
    own_gaps_s, own_jumps = map(np.concatenate, zip(*map(_steps, pieces), strict=True))
    if not len(gaps_s) or not own_gaps_s.any():
        return bool(np.any(gaps_s == 0))
    short_s = _CROWDED_GAP * np.quantile(own_gaps_s[own_gaps_s > 0], 0.1)
    crowded = np.mean(gaps_s < short_s) - np.mean(own_gaps_s < short_s)
    return bool(crowded > _CROWDED_SHARE or jumps.mean() > _ROUGHER * own_jumps.mean())


def _units(series: list[Series]) -> list[str]:
    return list(dict.fromkeys(one.unit for one in series if one.unit))


def _steps(series: Series) -> tuple[Floats, Floats]:
    """The time and the absolute change from each reading to the next, but for copies."""
    known = ~np.isnan(series.values)
    gaps_s, jumps = np.diff(series.unix_s[known]), np.abs(np.diff(series.values[known]))
    is_news = (gaps_s > 1) | (jumps > 0)
    return gaps_s[is_news], jumps[is_news]
