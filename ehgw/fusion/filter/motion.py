"""Layers as a linear system in continuous time, so that one model serves any slot length and any gap."""

from collections.abc import Sequence
from dataclasses import dataclass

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
        self._change_weights = -2 * self.stationary.sum(axis=2)

    def decay(self, elapsed_s: float) -> Floats:
        """(L,): exp(-t/τ), the share of each block that is left after this time."""
        return np.where(self.time_constants_s > 0, np.exp(-elapsed_s * self._rates_hz), 0.0)

    def renewal(self, elapsed_s: float) -> Floats:
        """(k, L, L): the covariance that each layer adds in this time."""
        decay = self.decay(elapsed_s)
        return self.stationary * (1 - np.outer(decay, decay))

    def change(self, elapsed_s: Floats | float) -> Floats:
        """Times, (...), to the variance of each layer's change over them, (k, ...)."""
        variance: Floats = self._change_weights @ np.expm1(np.multiply.outer(-self._rates_hz, elapsed_s))
        return variance.clip(min=0)


@dataclass(frozen=True, eq=False)
class Transition:
    """F and Q over one span of time, laid out as the filter's covariance is."""

    elapsed_s: float
    decay: Floats
    """(L,): F."""
    kept: Floats
    """(L, 1, LM): FPFᵀ is P, as (L, M, LM), times this."""
    shared: Floats
    share: float
    """The motes' shared part of Q, as (L, M, LM), is `share` times `shared`."""
    own: Floats
    """(L, L, M): the rest of Q."""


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
        self._transition: Transition | None = None

    def transition(self, elapsed_s: float) -> Transition:
        """How the state moves over this time. The last answer is kept, since most slots are alike."""
        if self._transition is None or self._transition.elapsed_s != elapsed_s:
            decay, renewal = self.decay(elapsed_s), self.renewal(elapsed_s)
            blocks, motes = len(decay), self.own_variance.shape[1]
            if renewal.size == 1:  # a large site, which is spared a second array of motes by motes
                shared, share = self.shared, renewal.item()
            else:
                shared, share = np.tensordot(renewal, self.shared, (0, 0)).swapaxes(1, 2), 1.0
            kept = np.outer(decay, decay.repeat(motes))[:, None]
            own = np.tensordot(renewal, self.own_variance, (0, 0))
            self._transition = Transition(
                elapsed_s, decay, kept, shared.reshape(blocks, motes, -1), share, own
            )
        return self._transition

    def change_variance(self, elapsed_s: Floats | float, own_gain: Floats) -> Floats:
        """(M,): the variance of each mote's change over this time, which may differ between the motes."""
        variance = self.shared.diagonal(axis1=1, axis2=2) + self.own_variance * own_gain
        change: Floats = (self.change(np.atleast_1d(elapsed_s)) * variance).sum(axis=0)
        return change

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
