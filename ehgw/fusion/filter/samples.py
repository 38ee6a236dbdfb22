"""A slot's samples from K motes, boiled down to one measurement each of the field at the slot's end.

One update a slot then serves any number of samples. The average lags the field, and the filter is told by
how much: within a slot, the field is taken for a random walk.
"""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Measurement:
    innovations: Floats
    """(K, n): how far each mote's average up to the j-th sample falls from the prediction."""
    noise: Floats
    """(K, K): what the last averages add to the covariance of the predicted field at these motes."""
    unseen: Floats | None = None
    """(K, states): the part of each mote's covariance with the state that came too late for its average."""

    def only(self, chosen: Bools) -> "Measurement":
        unseen = None if self.unseen is None else self.unseen[chosen]
        return Measurement(self.innovations[chosen], self.noise[np.ix_(chosen, chosen)], unseen)


@dataclass(frozen=True, eq=False)
class SampleStep:
    """The field's move from one sample to the next."""

    change: Floats
    """(K, K): its covariance."""
    lasting: Floats
    """(K, states): the covariance with the state of the part that lasts to the slot's end."""
    lasting_among: Floats
    """(K, K): the covariance of that part."""


def summarise(innovations: Floats, white: Floats, steady: Floats, step: SampleStep) -> Measurement:
    """One measurement a mote from (K, n) innovations: their average, for as long as the field is still.

    `white` (K,) is the variance of the noise that is new in each sample, and `steady` of what they share.
    The weights fall off with age as those of a settled Kalman filter would.
    """
    moving = step.change.diagonal()
    ratio = moving / np.maximum(white, 1e-12 * moving + 1e-300)
    kept = 1 / (1 + ratio / 2 + np.sqrt(ratio + ratio**2 / 4))
    weights = kept[:, None] ** np.arange(innovations.shape[1])[::-1]
    weights /= weights.sum(axis=1, keepdims=True)
    behind = weights.cumsum(axis=1)[:, :-1]  # the share of the average that missed each step
    lag = behind.sum(axis=1)
    noise = behind @ behind.T * step.change - np.add.outer(lag, lag) * step.lasting_among
    noise += np.diag(white * np.square(weights).sum(axis=1) + steady)
    return Measurement(_running_average(innovations, kept), noise, lag[:, None] * step.lasting)


def _running_average(values: Floats, kept: Floats) -> Floats:
    """(K, n): each row's average so far, with weights kept^age. Doubling sums 4,096 samples in 12 steps."""
    sums = np.stack([values, np.ones_like(values)])
    for power in range((values.shape[1] - 1).bit_length()):
        lag = 2**power
        sums[..., lag:] += kept[:, None] ** lag * sums[..., :-lag]
    average: Floats = sums[0] / sums[1]
    return average
