"""The paper's distortion and its slope, for many slots at once."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.prior import Prior
from ehgw.planning.problem import Problem


@dataclass(frozen=True)
class DistortionSettings:
    """When `Distortion` keeps every aᵢaᵢᵀ, which turns all the slots' sums into one matrix product."""

    max_outer_entries: int = 2**20
    """In numbers kept, which is 8 MB."""
    max_outer_signal: float = 1e6
    """A mote's signal over its noise. Past this, the product cancels too many digits."""


DISTORTION = DistortionSettings()
_LEAST_SLOPE = 1e-100
"""Slopes stay positive through rounding, since the solvers take their logarithms."""


class Distortion:
    """D = tr (Σᵢ sᵢ aᵢaᵢᵀ/σᵢ² + Σ⁻¹)⁻¹ as a function of the shares s, (T, M).

    It works along the eigenvectors of Σ, scaled to unit variance, so Σ need not have an inverse.
    """

    def __init__(self, prior: Prior) -> None:
        axes = _principal_axes(prior.covariance)
        self.variances: Floats = np.square(axes).sum(axis=0)
        """What an error in each component weighs, (m,)."""
        along_axes = prior.at_motes(axes.T).T
        self.views: Floats = along_axes / np.sqrt(prior.noise_variance[:, None])
        """Each mote's coefficients against its noise, (M, m)."""
        motes, components = self.views.shape
        self._identity = np.eye(components)
        self._outer: Floats | None = None
        if (
            motes * components**2 <= DISTORTION.max_outer_entries
            and np.square(self.views).max() <= DISTORTION.max_outer_signal
        ):
            self._outer = (self.views[:, :, None] * self.views[:, None, :]).reshape(motes, -1)

    def __call__(self, shares: Floats) -> Floats:
        """Shares, (T, M), to the D of each slot, (T,)."""
        by_slot: Floats = self.posterior(shares).diagonal(axis1=1, axis2=2) @ self.variances
        return by_slot

    def posterior(self, shares: Floats) -> Floats:
        """Shares, (T, M), to the scaled components' posterior covariance, (T, m, m)."""
        if self._outer is None:
            information = (self.views.T * shares[:, None, :]) @ self.views
        else:
            information = (shares @ self._outer).reshape(-1, *self._identity.shape)
        information += self._identity
        return np.asarray(np.linalg.inv(information), dtype=np.float64)

    def with_slopes(self, shares: Floats) -> tuple[float, Floats]:
        """Shares, (T, M), to the sum of D over the slots and λ = −∂D/∂s, (T, M)."""
        posterior = self.posterior(shares)
        weighted = posterior * self.variances
        if self._outer is None:
            slopes = np.square(self.views @ posterior) @ self.variances
        else:
            slopes = (weighted @ posterior).reshape(len(shares), -1) @ self._outer.T
        return float(np.einsum("tii->", weighted)), np.maximum(slopes, _LEAST_SLOPE, out=slopes)

    def curvature(self, shares: Floats, among: Bools) -> Floats:
        """One slot's shares, (M,), to the Hessian of its D among the K marked motes, (K, K)."""
        views = self.views[among]
        gains = views @ self.posterior(shares[None])[0]
        hessian: Floats = 2 * (gains @ views.T) * ((gains * self.variances) @ gains.T)
        return hessian


def _principal_axes(covariance: Floats) -> Floats:
    """Σ to an L with orthogonal columns and L Lᵀ = Σ. Using correlations keeps small components exact."""
    scale = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))[:, None]
    strengths, directions = np.linalg.eigh(covariance / scale / scale.T)
    root = scale * directions * np.sqrt(np.maximum(strengths, 0.0))
    axes: Floats = root @ np.linalg.eigh(root.T @ root)[1]
    return axes


def distortion(problem: Problem, power_w: Floats) -> Floats:
    """Powers, (T, M), to the D of each slot, (T,)."""
    return Distortion(problem.prior)(problem.shares(power_w))
