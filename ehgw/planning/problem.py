"""A planning problem: a stretch of slots whose arrivals and gains are written down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.model.prior import Prior

_BELOW_ROUNDING = 1 - 1e-12
"""Takes a plan that empties its stores to the last bit safely inside them."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Stores start empty. In each slot a store takes its arrival, spills, then pays for the slot.

    Arrivals are net of any idle draw, so `network.idle_w` plays no part.
    """

    prior: Prior
    network: Network
    arrivals_j: Floats
    """E, (T, M)."""
    channel_gain: Floats
    """h, (T, M)."""
    selection: Bools | None = None
    """Who may transmit when, (T, M), for the strategy `fixed`."""

    @property
    def slots(self) -> int:
        return len(self.arrivals_j)

    @property
    def motes(self) -> int:
        return self.network.motes

    @cached_property
    def is_ideal(self) -> bool:
        """Whether the motes are the paper's: no capacity, no highest power and no overhead."""
        network = self.network
        return not (np.isfinite([network.capacity_j, network.max_power_w]).any() or network.overhead_j.any())

    @property
    def everyone(self) -> Bools:
        """The selection of every mote in every slot."""
        return np.ones(self.arrivals_j.shape, dtype=bool)

    @property
    def unaided_distortion(self) -> float:
        """The sum of the distortions if nobody transmits."""
        return self.slots * float(self.prior.covariance.trace())

    @cached_property
    def half_power_w(self) -> Floats:
        """ξ, (T, M)."""
        return self.prior.half_power_w(self.channel_gain)

    def shares(self, power_w: Floats) -> Floats:
        """s = p / (p + ξ), (T, M): how much of its information each mote gets across."""
        return power_w / (power_w + self.half_power_w)

    def trimmed(self, power_w: Floats) -> Floats:
        """The plan, with each power cut to what the mote's limits and its store then allow."""
        network = self.network
        if self.is_ideal:
            power_w = power_w * _BELOW_ROUNDING
            if (power_w.cumsum(axis=0) * network.slot_s <= self.arrivals_j.cumsum(axis=0)).all():
                return power_w
        power_w = power_w.copy()
        stored_j = np.zeros(self.motes)
        for slot_w, arrived_j in zip(power_w, self.arrivals_j, strict=True):
            stored_j = np.minimum(stored_j + arrived_j, network.capacity_j)
            np.clip(slot_w, 0.0, network.affordable_w(stored_j), out=slot_w)
            stored_j = np.maximum(stored_j - network.cost_j(slot_w), 0.0)
        return power_w
