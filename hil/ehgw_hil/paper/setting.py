"""The paper's random problems."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.network import Network
from ehgw.model.prior import ComponentPrior
from ehgw.planning.problem import Problem


@dataclass(frozen=True)
class Setting:
    """The paper leaves h, Σ, T_s and mostly E unstated. We take h = 1, Σ = I, T_s = 1 and E = 1."""

    motes: int = 50
    slots: int = 20
    channels: int = 10
    rate: float = 1.0
    """μ: arrivals a slot."""
    arrival_j: float = 1.0
    """E."""
    noise_variance: float = 0.01
    components: int = 5

    def draw(self, seed: int) -> Problem:
        """a ~ N(0, I / √m), and Poisson arrivals. A seed gives the same motes at every K, μ and σ²."""
        random = np.random.default_rng(seed)
        coefficients = random.normal(size=(self.motes, self.components)) / self.components**0.25
        arrivals_j = random.poisson(self.rate, (self.slots, self.motes)).astype(np.float64) * self.arrival_j
        prior = ComponentPrior(
            coefficients, np.eye(self.components), np.full(self.motes, self.noise_variance)
        )
        return Problem(prior, Network.ideal(self.motes, self.channels), arrivals_j, np.ones_like(arrivals_j))
