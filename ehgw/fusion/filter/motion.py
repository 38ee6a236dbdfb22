"""Layers as a linear system in continuous time, so that one model serves any slot length and any gap."""

from collections.abc import Sequence

import numpy as np

from ehgw.fusion.filter.samples import SampleStep
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import Layer, time_constants_s


class Timing:
    """How k layers move in time, whatever the motes.

    The state has L blocks, one for each time constant τ. Each decays as exp(-t/τ), and the field is their
    sum. A plain layer drives one block. A layer with momentum drives two against each other, so that a kick
    starts from nothing and unfolds over the shorter time.
    """

    def __init__(self, times_s: Sequence[tuple[float, float]]) -> None:
        """`times_s` holds each layer's time constant and rise time."""
        self.time_constants_s = blocks_s = np.array(time_constants_s(times_s))
        self._rates_hz = 1 / blocks_s.clip(min=1e-30)
        drive = np.array(
            [(blocks_s == slow_s) * 1.0 - (blocks_s == rise_s) * (rise_s > 0) for slow_s, rise_s in times_s]
        )
        mix = drive[:, :, None] * drive[:, None, :] / np.add.outer(self._rates_hz, self._rates_hz)
        self.stationary: Floats = mix / mix.sum(axis=(1, 2), keepdims=True)
        """(k, L, L): the blocks' covariance in the long run, for a layer of variance one."""

    def decay(self, elapsed_s: float) -> Floats:
        """(L,): exp(-t/τ), the share of each block that is left after this time."""
        return np.where(self.time_constants_s > 0, np.exp(-elapsed_s * self._rates_hz), 0.0)

    def renewal(self, elapsed_s: float) -> Floats:
        """(k, L, L): the covariance that each layer adds in this time."""
        decay = self.decay(elapsed_s)
        return self.stationary * (1 - np.outer(decay, decay))

    def change(self, elapsed_s: float) -> Floats:
        """(k,): the variance of each layer's change over this time."""
        variance: Floats = 2 * self.stationary.sum(axis=2) @ (1 - self.decay(elapsed_s))
        return variance.clip(min=0)


class Motion(Timing):
    """How k layers move at M motes."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        super().__init__([(layer.time_constant_s, layer.rise_s) for layer in layers])
        self.own_variance = np.array([layer.own_variance for layer in layers])
        """(k, M)."""
        motes = self.own_variance.shape[1]
        self.shared = np.empty((len(layers), motes, motes))
        """(k, M, M)."""
        self.set_layers(layers)

    def set_layers(self, layers: Sequence[Layer]) -> None:
        """Take on other loadings and variances, for the same time constants."""
        for index, layer in enumerate(layers):
            np.matmul(layer.loadings, layer.loadings.T, out=self.shared[index])
            self.own_variance[index] = layer.own_variance

    def change_variance(self, elapsed_s: Floats | float, own_gain: Floats) -> Floats:
        """(M,): the variance of each mote's change over this time, which may differ between the motes."""
        variance = np.einsum("kii->ki", self.shared) + self.own_variance * own_gain
        lost = -np.expm1(-self._rates_hz[:, None] * elapsed_s)
        change: Floats = (2 * self.stationary.sum(axis=2) @ lost * variance).sum(axis=0)
        return change.clip(min=0)

    def step(self, interval_s: float, steps: int, motes: Ints, own_gain: Floats) -> SampleStep:
        """How the field moves at K motes in each of a slot's steps from one sample to the next."""
        rows = self.shared[:, motes]
        rows[:, np.arange(len(motes)), motes] += self.own_variance[:, motes] * own_gain
        lasting = self.renewal(steps * interval_s).sum(axis=2) / steps
        change = np.maximum(self.change(interval_s), lasting.sum(axis=1))
        return SampleStep(
            change=np.tensordot(change, rows[..., motes], 1),
            lasting=np.einsum("kl,kim->ilm", lasting, rows).reshape(len(motes), -1),
            lasting_among=np.tensordot(lasting.sum(axis=1), rows[..., motes], 1),
        )
