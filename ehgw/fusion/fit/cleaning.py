"""Finds the readings in a history that no sensor can have meant."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ehgw.model.arrays import Bools, Floats

_NEIGHBOURS = 2
"""On each side. A spike is at most this many readings long."""
_SPIKE_JITTERS = 10.0
_FAR_SPREADS = 30.0
_ASTRAY_SPREADS, _ASTRAY_SHARE = 4.0, 0.1
"""A nearer reading is a glitch too, if no more than this share of the site is that far out with it."""
_USUAL_TAIL = 0.08
_LEAST_READINGS = 10
_LARGEST_READING = 1e20
"""Its square must still fit in a model file."""


def find_glitches(values: Floats) -> Bools:
    """(R, M): runs far from the mote's median, and short spikes larger than all else that it does."""
    glitches = np.abs(values) > _LARGEST_READING
    distance = _distance(np.where(glitches, np.nan, values))
    astray = distance > _ASTRAY_SPREADS
    alone = astray.sum(axis=1) <= _ASTRAY_SHARE * np.isfinite(values).sum(axis=1)
    glitches |= (distance > _FAR_SPREADS) | (astray & alone[:, None])
    for column, found in zip(values.T, glitches.T, strict=True):
        if (left := np.isfinite(column) & ~found).sum() >= _LEAST_READINGS:
            found[left] = _spikes(column[left])
    return glitches


def _distance(values: Floats) -> Floats:
    """(R, M): from each mote's median, in its usual spread or the site's, whichever is more.

    A lamp that is seldom on is no glitch, if the site's other lamps are as bright.
    """
    middle, spread = np.full((2, values.shape[1]), np.nan)
    for mote, column in enumerate(values.T):
        if len(readings := column[np.isfinite(column)]) >= _LEAST_READINGS:
            middle[mote], spread[mote] = np.median(readings), _spread(readings, _USUAL_TAIL)
    if np.isfinite(spread).any():
        spread = np.maximum(spread, np.nanmedian(spread))
    distance: Floats = np.abs(values - middle) / np.where(spread > 0, spread, np.inf)
    return distance


def _spikes(readings: Floats) -> Bools:
    padded = np.pad(readings, _NEIGHBOURS, mode="reflect")
    smooth = np.median(sliding_window_view(padded, 2 * _NEIGHBOURS + 1), axis=1)
    away = np.abs(readings - smooth)
    limit = max(_spread(smooth, 0.002), _SPIKE_JITTERS * float(np.quantile(away, 0.9)))
    spikes: Bools = away > (limit or np.inf)
    return spikes


def _spread(readings: Floats, tail: float) -> float:
    low, high = np.quantile(readings, [tail, 1 - tail])
    return float(high - low)
