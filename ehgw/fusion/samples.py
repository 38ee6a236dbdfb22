"""A slot's samples from K motes, boiled down to one measurement each of the field at the slot's end."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats

_LEEWAY = 3.0
"""The scatter of a few samples is a rough figure: the model's noise stands unless it is this far off."""


@dataclass(frozen=True, eq=False)
class Summary:
    running: Floats
    """(K, n): each mote's weighted average of its samples up to the j-th."""
    noise: Floats
    """(K, K): the error covariance of the last averages, against the field at the last sample."""


def scatter(values: Floats) -> Floats:
    """(K,): the variance of the white noise in (K, n) samples, n > 2, whatever their trend."""
    variance: Floats = np.square(np.diff(values, 2)).mean(axis=1) / 6
    return variance


def summarise(values: Floats, noise_variance: Floats, change: Floats) -> Summary:
    """Average away noise, but over no longer than the field stands still.

    `values` is (K, n), and `change` (K, K) the covariance of the field's change from one sample to the next.
    The weights fall off with age as a steady Kalman filter's would.
    """
    count = values.shape[1]
    if count == 1:
        return Summary(values, np.diag(noise_variance))
    white = noise_variance
    if count > 2:
        # Samples that scatter less than the model says share an error, which no average removes.
        measured = scatter(values)
        white = white.clip((measured - change.diagonal()) / _LEEWAY, measured * _LEEWAY)
    ratio = change.diagonal() / np.maximum(white, 1e-12 * change.diagonal() + 1e-300)
    kept = 1 / (1 + ratio / 2 + np.sqrt(ratio + ratio**2 / 4))
    weights = kept[:, None] ** np.arange(count)[::-1]
    weights /= weights.sum(axis=1, keepdims=True)
    behind = weights.cumsum(axis=1)[:, :-1]
    own = white * np.square(weights).sum(axis=1) + (noise_variance - white).clip(min=0)
    return Summary(_running_average(values, kept), behind @ behind.T * change + np.diag(own))


def _running_average(values: Floats, kept: Floats) -> Floats:
    """Sums by doubling, so that 4,096 samples take twelve steps."""
    sums = np.stack([values, np.ones_like(values)])
    for power in range((values.shape[1] - 1).bit_length()):
        lag = 2**power
        sums[..., lag:] += kept[:, None] ** lag * sums[..., :-lag]
    average: Floats = sums[0] / sums[1]
    return average
