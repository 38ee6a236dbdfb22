"""The Kalman filter. With one layer that has no memory, it is the paper's MMSE estimator."""

from collections.abc import Iterator, Sequence

import numpy as np

from ehgw.fusion.filter.motion import Motion
from ehgw.fusion.filter.samples import Measurement
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import Layer

_CHUNK_ENTRIES = 2**15
"""The covariance is changed in place, in pieces that stay in the processor's cache."""
_LEAST_NOISE = 1e-13
"""As a share of a reading's variance. Any less would drown in rounding."""


class KalmanFilter:
    """A belief about a source of m components, which are the sum of L blocks of state.

    Motes read the source through `coefficients`, (M, m), or one component each if that is None.
    """

    def __init__(self, layers: Sequence[Layer], coefficients: Floats | None = None) -> None:
        self.motion, self._coefficients = Motion(layers), coefficients
        blocks, components = len(self.motion.time_constants_s), self.motion.own_variance.shape[1]
        self.mean = np.zeros((blocks, components))
        self.covariance = np.zeros((self.mean.size, self.mean.size))
        self._by_block = self.covariance.reshape(*self.mean.shape, *self.mean.shape)
        self.by_component: Floats = np.einsum("aibi->abi", self._by_block)
        """(L, L, m): a view of the covariance within each component, which may be written to."""
        self.advance(np.inf)

    @property
    def source(self) -> Floats:
        """(m,)."""
        total: Floats = self.mean.sum(axis=0)
        return total

    @property
    def source_variance(self) -> Floats:
        """(m,)."""
        variance: Floats = self.by_component.sum(axis=(0, 1))
        return variance.clip(min=0)

    def source_covariance(self) -> Floats:
        """(m, m)."""
        covariance: Floats = self._by_block.sum(axis=(0, 2))
        return covariance

    def write_scaled_covariance(self, unit: Floats, out: Floats) -> Floats:
        """The source's covariance with each component times its `unit`, without a second (m, m) array."""
        for rows in _chunks(len(unit), self.mean.size * len(self.mean)):
            piece = self._by_block[:, rows]
            np.multiply(piece[0, :, 0] if len(piece) == 1 else piece.sum(axis=(0, 2)), unit, out=out[rows])
            out[rows] *= unit[rows, None]
        return out

    def advance(self, elapsed_s: float, own_gain: Floats | float = 1.0) -> None:
        """Let time pass. `own_gain` multiplies the variance of what each component does alone."""
        decay, renewal = self.motion.decay(elapsed_s), self.motion.renewal(elapsed_s)
        self.mean *= decay[:, None]
        kept = np.outer(decay, decay)[:, None, :, None]
        for rows in _chunks(self.mean.shape[1], self.mean.size * len(decay)):
            piece = self._by_block[:, rows]
            piece *= kept
            if renewal.size == 1:  # a large site, where einsum's own cost shows
                piece[0, :, 0] += renewal.item() * self.motion.shared[0, rows]
            else:
                piece += np.einsum("kab,kij->aibj", renewal, self.motion.shared[:, rows])
        self.by_component += np.tensordot(renewal, self.motion.own_variance * own_gain, (0, 0))

    def widen(self, direction: Floats) -> None:
        """Add a change of one standard deviation along this direction, (m,), to the slowest block."""
        slowest = self._by_block[-1, :, -1]
        for rows in _chunks(len(direction), len(direction)):
            slowest[rows] += direction[rows, None] * direction

    def isolate(self, components: Ints) -> None:
        """Forget how these components' errors go with those of any other."""
        within = self.by_component[..., components]
        self._by_block[:, components] = self._by_block[..., components] = 0.0
        self.by_component[..., components] = within

    def expected_covariance(self, motes: Ints, noise: Floats) -> Floats:
        """(K, K): of these motes' readings about their expected values, with `noise` (K, K) added."""
        if self._coefficients is None:
            signal: Floats = self._by_block[:, motes][..., motes].sum(axis=(0, 2))
        else:
            signal = self._coefficients[motes] @ self.source_covariance() @ self._coefficients[motes].T
        covariance: Floats = signal + noise + np.diag(_LEAST_NOISE * signal.diagonal())
        return covariance

    def condition(self, motes: Ints, measured: Measurement) -> Floats:
        """Take in what K motes measured, and return the source at each of the n samples, (n, m).

        Each sample is weighed against the same prediction, and the last one gives the new belief.
        """
        if self._coefficients is None:
            cross = self._by_block[:, motes].sum(axis=0)
        else:
            cross = np.tensordot(self._coefficients[motes], self._by_block.sum(axis=0), 1)
        cross = cross.reshape(len(motes), self.mean.size)
        whitening = np.linalg.inv(np.linalg.cholesky(self.expected_covariance(motes, measured.noise)))
        root = whitening @ (cross if measured.unseen is None else cross - measured.unseen)
        for rows in _chunks(self.mean.size, self.mean.size):
            self.covariance[rows] -= root[:, rows].T @ root
        means = self.mean + ((whitening @ measured.innovations).T @ root).reshape(-1, *self.mean.shape)
        self.mean = means[-1].copy()
        sources: Floats = means.sum(axis=1)
        return sources


def _chunks(rows: int, width: int) -> Iterator[slice]:
    step = max(_CHUNK_ENTRIES // width, 1)
    return (slice(start, start + step) for start in range(0, rows, step))
