"""Finds the readings in a history that no sensor can have meant."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ehgw.model.arrays import Bools, Floats

_LARGEST_READING = 1e20
"""Its square must still fit in a model file."""


@dataclass(frozen=True)
class CleaningSettings:
    """A spread is the range of a mote's readings without their tails."""

    spike_readings: int = 2
    """The longest spike. Anything longer may be an event."""
    spike_jitters: float = 10.0
    """A spike is also this many times the mote's usual distance from its running median."""
    far_spreads: float = 30.0
    """No real reading lies this far from the mote's median."""
    astray_spreads: float = 4.0
    """A reading this far out is a glitch too, if it is nearly alone."""
    astray_share: float = 0.1
    """Of the site. If more motes are that far out together, it is the field."""
    tail_share: float = 0.08
    """Left out of a spread at each end, so that a long fault does not set it."""
    least_readings: int = 10
    """Fewer give no spread to judge by."""


CLEANING = CleaningSettings()


def find_glitches(values: Floats) -> Bools:
    """(R, M): runs far from the mote's median, and short spikes larger than all else that it does."""
    glitches = np.abs(values) > _LARGEST_READING
    distance = _distance(np.where(glitches, np.nan, values))
    astray = distance > CLEANING.astray_spreads
    alone = astray.sum(axis=1) <= CLEANING.astray_share * np.isfinite(values).sum(axis=1)
    glitches |= (distance > CLEANING.far_spreads) | (astray & alone[:, None])
    for column, found in zip(values.T, glitches.T, strict=True):
        if (left := np.isfinite(column) & ~found).sum() >= CLEANING.least_readings:
            found[left] = _spikes(column[left])
    return glitches


def _distance(values: Floats) -> Floats:
    """(R, M): from each mote's median, in its usual spread or the site's, whichever is more.

    A lamp that is seldom on is no glitch, if the site's other lamps are as bright.
    """
    middle, spread = np.full((2, values.shape[1]), np.nan)
    for mote, column in enumerate(values.T):
        if len(readings := column[np.isfinite(column)]) >= CLEANING.least_readings:
            middle[mote], spread[mote] = np.median(readings), _spread(readings, CLEANING.tail_share)
    if np.isfinite(spread).any():
        spread = np.maximum(spread, np.nanmedian(spread))
    distance: Floats = np.abs(values - middle) / np.where(spread > 0, spread, np.inf)
    return distance


def _spikes(readings: Floats) -> Bools:
    padded = np.pad(readings, CLEANING.spike_readings, mode="reflect")
    smooth = np.median(sliding_window_view(padded, 2 * CLEANING.spike_readings + 1), axis=1)
    away = np.abs(readings - smooth)
    limit = max(_spread(smooth, 0.002), CLEANING.spike_jitters * float(np.quantile(away, 0.9)))
    spikes: Bools = away > (limit or np.inf)
    return spikes


def _spread(readings: Floats, tail: float) -> float:
    low, high = np.quantile(readings, [tail, 1 - tail])
    return float(high - low)
