"""A few patterns that explain most of many motes, and the paper's model made of them."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.prior import ComponentPrior
from ehgw.model.source import Layer


@dataclass(frozen=True)
class FactorSettings:
    rounds: int = 20
    """Of factor analysis; more change no held-out error."""
    least_share: float = 1e-4
    """Of a mote's variance, as noise; and of the noise, as a component's variance. Neither may be zero."""
    long_run_ridge: float = 0.03
    """Of a mote's variance, the least that is its own in the long run, since offsets between motes wander."""
    long_run_rank: tuple[int, int] = (24, 8)
    """Patterns kept of the long run: on a site with momentum, and on a larger one, to spare its file."""


FACTORS = FactorSettings()


def principal_axes(data: Floats, count: int, start: Floats | None = None) -> tuple[Floats, Floats]:
    """The leading eigenvalues of dataᵀ·data / R, falling, and their axes, (M, count), by subspace iteration.

    Given the axes of similar data to start from, one step is enough.
    """
    axes = np.random.default_rng(0).normal(size=(data.shape[1], count)) if start is None else start
    for _ in range(4 if start is None else 1):
        axes = np.linalg.qr(data.T @ (data @ axes))[0]
    scores = data @ axes
    variances, turn = np.linalg.eigh(scores.T @ scores / len(data))
    return variances[::-1].clip(min=0), axes @ turn[:, ::-1]


def long_run_layer(deviations: Floats, rank: int) -> Layer:
    """The covariance of (R, M) readings less their means, as at most so many patterns and a diagonal."""
    scale = np.sqrt(np.mean(deviations**2, axis=0)).clip(min=1e-30)
    strengths, axes = principal_axes(deviations / scale, min(rank, len(scale)))
    loadings = axes * np.sqrt(strengths)
    own = (1 - np.square(loadings).sum(axis=1)).clip(min=0) + FACTORS.long_run_ridge
    return Layer(0.0, loadings * scale[:, None], own * scale**2)


def paper_prior(deviations: Floats, components: int) -> ComponentPrior:
    """Factor analysis of (R, M) readings less their means, with orthonormal coefficients.

    The source is therefore in the readings' unit, and its distortion is the error summed over the motes.
    """
    variance = np.mean(deviations**2, axis=0)
    noise, axes = variance / 2, None
    for _ in range(FACTORS.rounds):
        strengths, axes = principal_axes(deviations / np.sqrt(noise), components, axes)
        loadings = np.sqrt(noise)[:, None] * axes * np.sqrt((strengths - 1).clip(min=FACTORS.least_share))
        noise = np.maximum(variance - np.square(loadings).sum(axis=1), FACTORS.least_share * variance)
    coefficients, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    coefficients *= np.where(coefficients.sum(axis=0) < 0, -1, 1)
    return ComponentPrior(coefficients, np.diag(sizes.clip(min=1e-7 * sizes[0]) ** 2), noise)
