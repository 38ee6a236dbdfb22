"""What is known of the source before a slot's samples arrive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgw.errors import EhgwError
from ehgw.model.arrays import Floats, Ints
from ehgw.model.blocks import Blocks

MAX_DENSE_MOTES = 1200
"""For a covariance between every two motes, which is then 12 MB."""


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

    def among(self, motes: Ints) -> Floats:
        """K motes to AΣAᵀ among them, (K, K)."""
        return self.at_motes(self.cross_rows(motes))[:, motes]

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

    def among(self, motes: Ints) -> Floats:
        return self.cross_covariance[motes] @ self.coefficients[motes].T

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


class BlockPrior(Prior):
    """A large field with memory, whose Σ is zero between one block of motes and another."""

    def __init__(self, blocks: Blocks, covariances: list[Floats], noise_variance: Floats) -> None:
        """`covariances` holds Σ among the motes of each block."""
        self.blocks, self._covariances, self.noise_variance = blocks, covariances, noise_variance

    @property
    def covariance(self) -> Floats:  # type: ignore[override]
        """All of Σ, which only a strategy that weighs every mote against every other asks for."""
        if self.components > MAX_DENSE_MOTES:
            raise EhgwError(f"this strategy takes at most {MAX_DENSE_MOTES:,} motes with memory")
        return self.cross_rows(np.arange(self.components))

    @property
    def cross_covariance(self) -> Floats:
        return self.covariance

    @property
    def components(self) -> int:
        return len(self.noise_variance)

    def at_motes(self, sources: Floats) -> Floats:
        return sources

    @cached_property
    def reading_variance(self) -> Floats:
        return self.blocks.join([each.diagonal() for each in self._covariances]) + self.noise_variance

    @cached_property
    def cross_norms(self) -> Floats:
        return self.blocks.join([np.vecdot(each, each) for each in self._covariances])

    def cross_rows(self, motes: Ints) -> Floats:
        rows = np.zeros((len(motes), self.components))
        for number, own, places in self.blocks.route(motes):
            rows[own[:, None], self.blocks.motes[number]] = self._covariances[number][places]
        return rows

    def among(self, motes: Ints) -> Floats:
        covariance = np.zeros((len(motes), len(motes)))
        for number, own, places in self.blocks.route(motes):
            covariance[np.ix_(own, own)] = self._covariances[number][np.ix_(places, places)]
        return covariance

    def covariance_with(self, sources: Floats) -> Floats:
        products = np.empty_like(sources)
        for motes, covariance in zip(self.blocks.motes, self._covariances, strict=True):
            products[:, motes] = sources[:, motes] @ covariance
        return products
