"""What is known of the source before a slot's samples arrive."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgw.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Prior:
    """Mote i reads aᵢ·x + wᵢ about its expected value, with x ~ N(0, Σ) and wᵢ ~ N(0, σᵢ²).

    In the paper this never changes. When fusion has memory, Σ is each slot's predicted covariance.
    """

    coefficients: Floats | None
    """A, (M, m). None is the identity: one component a mote, which is never multiplied out."""
    covariance: Floats
    """Σ, (m, m)."""
    noise_variance: Floats
    """σ², (M,)."""

    @cached_property
    def cross_covariance(self) -> Floats:
        """AΣ, (M, m): how each mote's reading varies with the source."""
        return self.covariance if self.coefficients is None else self.coefficients @ self.covariance

    @cached_property
    def reading_variance(self) -> Floats:
        """aᵀΣa + σ², (M,): the variance of what each mote would read."""
        if self.coefficients is None:
            return self.covariance.diagonal() + self.noise_variance
        signal: Floats = np.einsum("ij,ij->i", self.cross_covariance, self.coefficients)
        return signal + self.noise_variance

    def half_power_w(self, channel_gain: Floats) -> Floats:
        """The paper's ξ: the power at which encoding noise equals sensor noise. Shaped like the gains.

        At power p, a mote's samples carry the share s = p / (p + ξ) of the information in its readings.
        """
        return self.reading_variance / self.noise_variance / channel_gain
