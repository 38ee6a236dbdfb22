"""Handing out the channels by rank."""

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.prior import Prior


def largest(scores: Floats, count: int) -> Bools:
    """Marks the `count` largest positive scores along the last axis. Ties go to the earlier mote."""
    marked = np.zeros(scores.shape, dtype=bool)
    np.put_along_axis(marked, np.argsort(-scores, axis=-1, kind="stable")[..., :count], True, axis=-1)
    return marked & (scores > 0)


def seeing(prior: Prior) -> Bools:
    """The motes whose readings hold anything but noise, (M,)."""
    return prior.reading_variance > prior.noise_variance
