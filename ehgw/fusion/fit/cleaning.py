"""Finds the readings in a history that no sensor can have meant."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ehgw.model.arrays import Bools, Floats

_NEIGHBOURS = 2
"""On each side. A spike is at most this many readings long."""
_SPIKE_JITTERS = 10.0
_FAR_SPREADS = 30.0
LARGEST_READING = 1e20
"""Its square must still fit in a model file."""


def find_glitches(values: Floats) -> Bools:
    """(R, M): short spikes larger than all that the mote otherwise does, and runs far from all of it."""
    glitches = np.abs(values) > LARGEST_READING
    rows = [np.flatnonzero(np.abs(column) <= LARGEST_READING) for column in values.T]
    series = {mote: values[at, mote] for mote, at in enumerate(rows) if len(at) > 4 * _NEIGHBOURS}
    spreads = {mote: _spread(readings, 0.1) for mote, readings in series.items()}
    # A lamp that is seldom on is no glitch, if the site's other lamps do the same.
    site_spread = float(np.median(list(spreads.values()))) if spreads else 0.0
    for mote, readings in series.items():
        far = _FAR_SPREADS * max(spreads[mote], site_spread) or np.inf
        glitches[rows[mote], mote] = _spikes(readings) | (np.abs(readings - np.median(readings)) > far)
    return glitches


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
