"""Handing out the channels: whole by rank, or in fractions."""

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.prior import Prior


def largest(scores: Floats, count: int) -> Bools:
    """Scores, (..., M), to a mask of the `count` largest positive ones. Ties go to the earlier mote."""
    marked = np.zeros(scores.shape, dtype=bool)
    np.put_along_axis(marked, np.argsort(-scores, axis=-1, kind="stable")[..., :count], True, axis=-1)
    return marked & (scores > 0)


def informative(prior: Prior) -> Bools:
    """(M,): the motes whose readings hold anything but noise, aᵀΣa > 0."""
    return prior.reading_variance > prior.noise_variance


def proportional(widths: Floats, channels: int) -> Floats:
    """Widths, (..., M), to airtimes z = min(level × width, 1) that sum to `channels`."""
    full = np.zeros(widths.shape, dtype=bool)
    while True:
        rest = np.where(full, 0.0, widths)
        total = rest.sum(axis=-1, keepdims=True)
        airtime = rest / np.where(total > 0, total, 1.0) * (channels - full.sum(axis=-1, keepdims=True))
        over = airtime > 1
        if not over.any():
            shared: Floats = airtime + full
            return shared
        full |= over


def nearest_airtime(wanted: Floats, widths: Floats, channels: int) -> Floats:
    """The z in [0, 1], with K to a slot, that minimises Σ (z − wanted)² / width. All are (T, M).

    Each z is wanted + width × level, clipped, so a slot's sum is piecewise linear in its level, and bends
    where a z leaves 0 or reaches 1. Cells without width stay at 0.
    """
    divisor = np.where(widths > 0, widths, 1.0)
    bends = np.hstack([-wanted / divisor, (1 - wanted) / divisor])
    rows, order = np.arange(len(wanted))[:, None], bends.argsort(axis=1)
    bends, slopes = bends[rows, order], np.hstack([widths, -widths])[rows, order].cumsum(axis=1)
    lengths = bends[:, 1:] - bends[:, :-1]
    rises = lengths * slopes[:, :-1]
    still_needed = channels - (rises.cumsum(axis=1) - rises)
    climbed = np.clip(still_needed / np.maximum(rises, np.finfo(float).eps), 0.0, 1.0)
    level = bends[:, 0] + (climbed * lengths).sum(axis=1)
    airtime: Floats = np.clip(wanted + widths * level[:, None], 0.0, 1.0)
    return airtime
