"""The Kalman filter of a field with memory. Only its own methods change its state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.fusion.filter.adjustment import Adjustment
from ehgw.fusion.filter.motion import Motion
from ehgw.fusion.filter.samples import Measurement
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import Layer

_CHUNK_ENTRIES = 2**15
"""The covariance is changed in place, in pieces that stay in the processor's cache."""
_LEAST_NOISE = 1e-13
"""As a share of a reading's variance. Any less would drown in rounding."""


@dataclass(frozen=True, eq=False)
class Update:
    """What K motes' measurement did to the filter. W whitens their last innovations v."""

    motes: Ints
    whiten: Floats
    """W, (K, K)."""
    root: Floats
    """WHP, (K, LM)."""
    surprise: Floats
    """Wv, (K,)."""
    fields: Floats
    """(n, M): the field at each sample."""


class KalmanFilter:
    """A Gaussian belief about a field at M motes, which is the sum of L blocks of state, slowest last."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.motion = Motion(layers)
        shape = len(self.motion.time_constants_s), self.motion.own_variance.shape[1]
        self._mean = self._mean_before = np.zeros(shape)
        self._covariance = np.zeros((self._mean.size, self._mean.size))
        self._by_block = self._covariance.reshape(*shape, *shape)
        self._by_mote: Floats = np.einsum("aibi->abi", self._by_block)  # a view, (L, L, M)
        self.advance(np.inf)

    @property
    def mean(self) -> Floats:
        """x, (L, M), read-only."""
        return _read_only(self._mean)

    @property
    def covariance(self) -> Floats:
        """P, (LM, LM), read-only."""
        return _read_only(self._covariance)

    @property
    def field(self) -> Floats:
        """(M,): the mean of the blocks' sum."""
        total: Floats = self._mean.sum(axis=0)
        return total

    @property
    def field_variance(self) -> Floats:
        """(M,)."""
        variance: Floats = self._by_mote.sum(axis=(0, 1))
        return np.maximum(variance, 0.0)

    def field_covariance(self, unit: Floats) -> Floats:
        """(M, M): the field's covariance, with each mote's value multiplied by its `unit`, (M,)."""
        covariance: Floats = self._by_block.sum(axis=(0, 2))
        covariance *= unit
        covariance *= unit[:, None]
        return covariance

    def cross_covariance(self, motes: Ints) -> Floats:
        """HP, (K, LM): of the field at these motes with the state."""
        cross: Floats = self._by_block[:, motes].sum(axis=0).reshape(len(motes), self._mean.size)
        return cross

    def innovation_covariance(self, motes: Ints, noise: Floats) -> Floats:
        """S = HPHᵀ + noise, (K, K): of these motes' readings about their expected values."""
        return with_noise(self._by_block[:, motes][..., motes].sum(axis=(0, 2)), noise)

    def advance(self, elapsed_s: float, own_gain: Floats | float = 1.0, gain: float = 1.0) -> None:
        """x ← Fx and P ← FPFᵀ + Q over this time.

        `gain` multiplies all of Q, and `own_gain`, (M,), what each mote adds to it alone.
        """
        move = self.motion.transition(elapsed_s)
        self._mean *= move.decay[:, None]
        by_rows, share = self._covariance.reshape(*self._mean.shape, -1), gain * move.share
        for rows in _chunks(self._mean.shape[1], self._mean.size * len(self._mean)):
            piece = by_rows[:, rows]
            piece *= move.kept
            piece += move.shared[:, rows] if share == 1 else share * move.shared[:, rows]
        self._by_mote += move.own * (gain * own_gain)

    def condition(self, motes: Ints, measured: Measurement) -> Update:
        """Take in what K motes measured in n samples.

        x ← x + PHᵀS⁻¹v and P ← P − PHᵀS⁻¹HP, for the last sample's innovations v.
        """
        cross = self.cross_covariance(motes)
        among = cross.reshape(len(motes), *self._mean.shape)[..., motes].sum(axis=1)
        whiten = whitening(with_noise(among, measured.noise))
        root = whiten @ (cross if measured.unseen is None else cross - measured.unseen)
        for rows in _chunks(self._mean.size, self._mean.size):
            self._covariance[rows] -= root[:, rows].T @ root
        surprises = (whiten @ measured.innovations).T
        means = self._mean + (surprises @ root).reshape(-1, *self._mean.shape)
        self._mean_before, self._mean = self._mean, means[-1].copy()
        return Update(motes, whiten, root, surprises[-1], means.sum(axis=1))

    def adjust(self, proposed: Adjustment) -> None:
        if proposed.kept_share is not None:
            self._mean = self._mean_before + proposed.kept_share * (self._mean - self._mean_before)
        if proposed.cleared is not None:
            self._mean[:, proposed.cleared] = 0.0
        if proposed.decoupled is not None:
            self._decouple(proposed.decoupled)
        if proposed.shift is not None:
            self._mean[-1] += proposed.shift
        if proposed.unit_growth is not None:
            self._mean /= proposed.unit_growth
        if proposed.jump_variance is not None:
            self._by_mote[-1, -1] += proposed.jump_variance
        if (direction := proposed.joint_change) is not None:
            for rows in _chunks(len(direction), len(direction)):
                self._by_block[-1, rows, -1] += direction[rows, None] * direction
        if proposed.layers is not None:
            self.motion.set_layers(proposed.layers)

    def load(self, motes: Ints, mean: Floats, covariance_rows: Iterator[Floats]) -> None:
        """Give K motes a stored belief: its mean, (L, K), and the LK rows of its covariance."""
        self._decouple(motes)
        self._mean[:, motes] = mean
        states = (np.arange(len(mean))[:, None] * self._mean.shape[1] + motes).ravel()
        for state, row in zip(states, covariance_rows, strict=True):
            self._covariance[state, states] = row

    def rewind(self, mean: Floats, covariance: Floats) -> None:
        """Go back to a belief that was copied earlier."""
        self._mean, self._covariance[:] = mean.copy(), covariance

    def _decouple(self, motes: Ints) -> None:
        within = self._by_mote[..., motes]
        self._by_block[:, motes] = self._by_block[..., motes] = 0.0
        self._by_mote[..., motes] = within


def with_noise(signal: Floats, noise: Floats) -> Floats:
    """The sum of two (K, K) covariances, kept positive definite against rounding."""
    covariance = signal + noise
    covariance.flat[:: len(signal) + 1] += _LEAST_NOISE * signal.diagonal()
    return covariance


def whitening(covariance: Floats) -> Floats:
    """W, (K, K), such that WᵀW is the inverse of this covariance."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).astype(np.float64, copy=False)


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


def _chunks(rows: int, width: int) -> Iterator[slice]:
    step = max(_CHUNK_ENTRIES // width, 1)
    return (slice(start, start + step) for start in range(0, rows, step))
