"""What one more mote would add, kept up to date as motes are taken in and out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.prior import ComponentPrior, Prior

_LEAST_NOISE = 1e-6
"""As a share of a reading's variance. Taking a cleaner reading out again would lose every digit."""
_JITTER = 1e-12


class GainCurves(NamedTuple):
    """With e joules, a mote lowers the distortion by squared_cross · e / (variance · e + coding_j).

    Arrays are (M,), or (K, M) with a row for each channel.
    """

    squared_cross: Floats
    """‖Ca‖², where C is the posterior covariance."""
    variance: Floats
    """aᵀCa + σ²."""
    coding_j: Floats
    """The variance of the encoding noise, times the energy."""

    def gain(self, energy_j: Floats) -> Floats:
        """The fall in distortion for these energies, shaped like the arrays."""
        return self.squared_cross * energy_j / (self.variance * energy_j + self.coding_j)


class Posterior:
    """The posterior covariance C, held as CAᵀ so that each change is one rank-one update."""

    def __init__(
        self,
        cross: Floats,
        at_motes: Callable[[Floats], Floats],
        variance: Floats,
        noise: Floats,
        coding_j: Floats,
    ) -> None:
        """`cross` is (m, M) and is overwritten. `at_motes` takes one of its columns to the motes, (M,)."""
        self._cross, self._at_motes, self.coding_j = cross, at_motes, coding_j
        self._ones = np.ones(len(cross))
        self._noise = np.maximum(noise, _LEAST_NOISE * variance)
        self._variance = variance - noise + self._noise

    @classmethod
    def of_all(cls, prior: Prior, coding_j: Floats) -> "Posterior":
        """The posterior of a whole site, before any mote is chosen."""
        cross = prior.cross_covariance.T.copy()
        return cls(cross, prior.at_motes, prior.reading_variance, prior.noise_variance, coding_j)

    @classmethod
    def of_some(cls, prior: Prior, coding_j: Floats, motes: Ints) -> "Posterior":
        """The same gains, for a few motes of a large site, at a cost that does not grow with the site."""
        rows = prior.cross_rows(motes)
        own = prior.reading_variance[motes], prior.noise_variance[motes], coding_j[motes]
        if isinstance(prior, ComponentPrior):
            return cls(rows.T.copy(), prior.coefficients[motes].dot, *own)
        # What these motes say of all the others matters only through inner products, which a root keeps.
        among = rows[:, motes]
        rows[:, motes] = 0.0
        products = rows @ rows.T
        np.fill_diagonal(products, products.diagonal() * (1 + _JITTER) + np.finfo(float).tiny)
        return cls(
            np.vstack([among, np.linalg.cholesky(products).T]), lambda column: column[: len(motes)], *own
        )

    def curves(self) -> GainCurves:
        return GainCurves(self._ones.dot(self._cross * self._cross), self._variance, self.coding_j)

    def add(self, mote: int, energy_j: float) -> None:
        """Take in a mote's samples: C ← C − CaaᵀC / (aᵀCa + σ² + coding_j / energy_j)."""
        self._update(mote, self._variance.item(mote) + self.coding_j.item(mote) / energy_j)

    def remove(self, mote: int, energy_j: float) -> None:
        """Undo `add`, which is the same as adding a reading whose noise is negative."""
        noise = self._noise.item(mote) + self.coding_j.item(mote) / energy_j
        signal = self._variance.item(mote) - self._noise.item(mote)
        self._update(mote, min(signal - noise, -noise * _LEAST_NOISE / 2))

    def _update(self, mote: int, innovation: float) -> None:
        column = self._cross[:, mote].copy()
        shared = self._at_motes(column)
        weights = shared / innovation
        self._variance = np.maximum(self._variance - shared * weights, self._noise)
        self._cross -= column[:, None].dot(weights[None])  # several times faster than broadcasting


def curves_alone(prior: Prior, coding_j: Floats) -> GainCurves:
    """What each mote would add if no other transmitted."""
    return GainCurves(prior.cross_norms, prior.reading_variance, coding_j)


def curves_beside(prior: Prior, alone: GainCurves, others: Ints, energy_j: Floats) -> tuple[GainCurves, Ints]:
    """What each mote adds beside `others`, (n,), that spend `energy_j`, and which it is most like, (M,)."""
    rows = prior.cross_rows(others)
    between = prior.at_motes(rows)
    nearest = (between**2 / alone.variance[others, None]).argmax(axis=0)
    noise = np.maximum(prior.noise_variance, _LEAST_NOISE * alone.variance)
    among = between[:, others] + np.diag(noise[others] + alone.coding_j[others] / energy_j)
    learnt = np.linalg.inv(np.linalg.cholesky(among)) @ rows
    shared = prior.at_motes(learnt)
    lost = np.einsum("ij,ij->j", shared, 2 * prior.covariance_with(learnt) - (learnt @ learnt.T) @ shared)
    variance = np.maximum(alone.variance - np.einsum("ij,ij->j", shared, shared), noise)
    return GainCurves(np.maximum(alone.squared_cross - lost, 0.0), variance, alone.coding_j), nearest


def coding_j(prior: Prior, channel_gain: Floats, slot_s: float) -> Floats:
    """The paper's σ²ξ in joules, (aᵀΣa + σ²) · slot_s / h. Shaped like the gains."""
    return prior.reading_variance * slot_s / channel_gain
