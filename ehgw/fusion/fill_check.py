"""Tests a fill on the history itself: hides readings, and compares what comes back with a simple rival."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats, Ints


@dataclass(frozen=True)
class FillCheckSettings:
    gap_rows: tuple[int, ...] = (1, 6, 36)  # a lost packet, an hour and a night, at ten minutes a row
    hidden_share: float = 0.04  # of the rows, for each length; little, so that neighbours are mostly heard
    longest_share: float = 0.1  # of the history; a longer gap leaves too little to learn from


_SETTINGS = FillCheckSettings()


@dataclass(frozen=True)
class GapScore:
    gap_rows: int
    cells: int
    rmse: float
    rival_rmse: float  # of linear interpolation or, with no hindsight, of holding the last value
    coverage: float  # share of the hidden readings within 1.96 standard errors


def check_fill(
    readings: Floats, fill: Callable[[Floats], tuple[Floats, Floats]], causal: bool
) -> list[GapScore]:
    """Readings, (T, M) with NaN where empty, to a score for each length of gap. The same gaps every time."""
    gaps = _gaps(*readings.shape)
    seen = np.where(gaps > 0, np.nan, readings)
    value, std = fill(seen)
    error, rival_error = value - readings, _rival(seen, causal) - readings
    scores = []
    for length in _SETTINGS.gap_rows:
        cells = (gaps == length) & np.isfinite(error) & np.isfinite(rival_error)
        if cells.any():
            coverage = float(np.mean(np.abs(error[cells]) <= 1.96 * std[cells]))
            scores.append(
                GapScore(length, int(cells.sum()), _rms(error[cells]), _rms(rival_error[cells]), coverage)
            )
    return scores


def _gaps(rows: int, motes: int) -> Ints:
    """(T, M): the length of the gap that hides each cell, or 0. Gaps touch neither each other nor an end."""
    rng = np.random.default_rng(0)
    gaps = np.zeros((rows, motes), dtype=np.int64)
    for length in sorted(_SETTINGS.gap_rows, reverse=True):
        if length <= _SETTINGS.longest_share * rows and length + 2 <= rows:
            count = int(np.ceil(_SETTINGS.hidden_share * gaps.size / length))
            starts, columns = rng.integers(1, rows - length, count), rng.integers(motes, size=count)
            for start, mote in zip(starts.tolist(), columns.tolist(), strict=True):
                if not gaps[start - 1 : start + length + 1, mote].any():
                    gaps[start : start + length, mote] = length
    return gaps


def _rival(seen: Floats, causal: bool) -> Floats:
    rows, result = np.arange(len(seen)), np.full(seen.shape, np.nan)
    for mote, cells in enumerate(seen.T):
        if len(known := np.flatnonzero(np.isfinite(cells))):
            last = np.searchsorted(known, rows, side="right") - 1
            held = np.where(last < 0, np.nan, cells[known[last]])
            result[:, mote] = held if causal else np.interp(rows, known, cells[known])
    return result


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
