"""What is known of the source before a slot's samples arrive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgw.model.arrays import Floats, Ints


class Prior(ABC):
    """Mote i reads aᵢ·x + wᵢ about its expected value, with x ~ N(0, Σ) and wᵢ ~ N(0, σᵢ²)."""

    covariance: Floats
    """Σ, (m, m)."""
    noise_variance: Floats
    """σ², (M,)."""

    @abstractmethod
    def at_motes(self, sources: Floats) -> Floats:
        """Sources x, (..., m), as the motes see them: Ax, (..., M)."""

    @property
    @abstractmethod
    def cross_covariance(self) -> Floats:
        """AΣ, (M, m): how each mote's reading varies with the source."""

    @property
    @abstractmethod
    def reading_variance(self) -> Floats:
        """aᵀΣa + σ², (M,): the variance of what each mote would read."""

    @property
    def components(self) -> int:
        """m."""
        return len(self.covariance)

    @property
    def remembers(self) -> bool:
        """Whether a reading also lowers the distortion of later slots."""
        return not isinstance(self, ComponentPrior)

    def cross_rows(self, motes: Ints) -> Floats:
        """K motes to a copy of their rows of AΣ, (K, m)."""
        return self.cross_covariance[motes]

    @property
    def cross_norms(self) -> Floats:
        """‖Σa‖², (M,): the squared length of each row of AΣ."""
        norms: Floats = np.vecdot(self.cross_covariance, self.cross_covariance)
        return norms

    def covariance_with(self, sources: Floats) -> Floats:
        """Weights w on the source, (K, m), to the covariance of w·x with each mote: w (AΣ)ᵀ, (K, M)."""
        return sources @ self.cross_covariance.T

    def half_power_w(self, channel_gain: Floats) -> Floats:
        """The paper's ξ: the power at which encoding noise equals sensor noise. Shaped like the gains.

        At power p, a mote's samples carry the share s = p / (p + ξ) of the information in its readings.
        """
        return self.reading_variance / self.noise_variance / channel_gain


@dataclass(frozen=True, eq=False)
class ComponentPrior(Prior):
    """The paper's source: m components that every mote mixes. It is the same in every slot."""

    coefficients: Floats
    """A, (M, m)."""
    covariance: Floats
    noise_variance: Floats

    def at_motes(self, sources: Floats) -> Floats:
        return sources @ self.coefficients.T

    @cached_property
    def cross_covariance(self) -> Floats:
        return self.coefficients @ self.covariance

    @cached_property
    def reading_variance(self) -> Floats:
        signal: Floats = np.einsum("ij,ij->i", self.cross_covariance, self.coefficients)
        return signal + self.noise_variance


@dataclass(frozen=True, eq=False)
class FieldPrior(Prior):
    """A field with memory: one component a mote, so A is the identity. Σ is the slot's prediction."""

    covariance: Floats
    noise_variance: Floats

    def at_motes(self, sources: Floats) -> Floats:
        return sources

    @property
    def cross_covariance(self) -> Floats:
        return self.covariance

    @cached_property
    def reading_variance(self) -> Floats:
        return self.covariance.diagonal() + self.noise_variance
