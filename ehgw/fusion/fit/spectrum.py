"""Splits a field's changes among time scales, by Whittle's likelihood over bands of frequency.

In each band the changes have a covariance S = Σₖ fₖ Cₖ, where fₖ is the spectrum of layer k and Cₖ its
covariance between motes. The last "layer" is white noise. Both fits are minorise-maximise steps, which
need no step size and keep every covariance positive.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ehgw.fusion.filter.motion import Timing
from ehgw.model.arrays import Floats


@dataclass(frozen=True)
class SpectrumSettings:
    bands: int = 20
    """Evenly spaced in log frequency: a few for each layer."""
    variance_rounds: int = 60
    """Of the fit of each mote alone, which is cheap."""
    covariance_rounds: int = 40
    """Of the joint fit, which starts from that one."""
    least_share: float = 1e-3
    """Of a band's power, for each layer: a variance that reaches zero can never grow again."""
    half_belief_freedom: float = 0.02
    """The degrees of freedom that it takes to half believe a band's correlations."""


SPECTRUM = SpectrumSettings()


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of R changes at M motes, in B bands."""

    bands: list[Floats]
    """Each band's Fourier coefficients, real and imaginary parts as rows of their own."""
    frequencies: list[Floats]
    """In radians a row."""

    @classmethod
    def of(cls, changes: Floats) -> "Spectrum":
        waves = np.fft.rfft(changes, axis=0, norm="ortho") * np.sqrt(2)
        frequencies = 2 * np.pi * np.fft.rfftfreq(len(changes))
        edges = np.unique(np.geomspace(1, len(waves), SPECTRUM.bands).round().astype(int))
        spans = [slice(*pair) for pair in pairwise(edges)]
        bands = [np.vstack([waves[span].real, waves[span].imag]) for span in spans]
        # A steady trend is the slowest change of all, and in a short history it may be the largest.
        bands[0] = np.vstack([bands[0], waves[0].real / np.sqrt(2)])
        return cls(bands, [frequencies[span] for span in spans])

    @property
    def weight(self) -> Floats:
        """(B,): each band's degrees of freedom."""
        return np.array([len(band) for band in self.bands], dtype=np.float64)

    @property
    def power(self) -> Floats:
        """(B, M)."""
        return np.array([np.mean(band**2, axis=0) + 1e-12 for band in self.bands])

    def through(self, axes: Floats) -> "Spectrum":
        """Of the changes times this matrix."""
        return Spectrum([band @ axes for band in self.bands], self.frequencies)

    def response(self, timing: Timing) -> Floats:
        """(B, k + 1): the power in each band of the changes of a layer with variance one. Time is in rows."""
        decay = timing.decay(1.0)[:, None]
        rows = []
        for frequencies in self.frequencies:
            cosine = np.cos(frequencies)
            layers = timing.stationary.sum(axis=2) @ ((1 - decay**2) / (1 - 2 * decay * cosine + decay**2))
            rows.append(np.mean(np.vstack([layers, np.ones_like(cosine)]) * (2 - 2 * cosine), axis=1))
        return np.array(rows)

    def variances(self, timing: Timing) -> tuple[Floats, float]:
        """Each mote alone: its variance in each layer, (k + 1, M), and the log likelihood."""
        response, power, weight = self.response(timing), self.power, self.weight[:, None]
        variances = power.mean(axis=0) / response.mean(axis=0)[:, None] / response.shape[1]
        for _ in range(SPECTRUM.variance_rounds):
            modelled = response @ variances
            variances *= (response.T @ (weight * power / modelled**2)) / (response.T @ (weight / modelled))
        modelled = response @ variances
        unnoticed = SPECTRUM.least_share * (modelled[:, None] / response[:, :, None]).min(axis=0)
        return np.maximum(variances, unnoticed), -float(
            np.sum(weight * (np.log(modelled) + power / modelled))
        )

    def covariances(self, timing: Timing, shrinkage: float) -> Floats:
        """(k + 1, M, M). Each band's correlations are first pulled toward zero by at least this share."""
        response, weight, identity = self.response(timing), self.weight, np.eye(self.bands[0].shape[1])
        believed = ((1 - shrinkage) * weight / (weight + SPECTRUM.half_belief_freedom))[:, None, None]
        sampled = np.array([band.T @ band / len(band) for band in self.bands])
        sampled = believed * sampled + (1 - believed) * self.power[:, None] * identity
        covariances: Floats = self.variances(timing)[0][:, None] * identity
        for _ in range(SPECTRUM.covariance_rounds):
            precision = np.linalg.inv(np.tensordot(response, covariances, 1))
            found = np.tensordot(response.T * weight, precision @ sampled @ precision, 1)
            root = _root(np.tensordot(response.T * weight, precision, 1))
            inverse = np.linalg.inv(root)
            covariances = inverse @ _root(root @ covariances @ found @ covariances @ root) @ inverse
            covariances[-1] *= identity
        return covariances


def _root(matrices: Floats) -> Floats:
    values, axes = np.linalg.eigh(matrices)
    roots: Floats = axes * np.sqrt(values.clip(min=1e-14 * values[:, -1:]))[:, None] @ axes.mT
    return roots
