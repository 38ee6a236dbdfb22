"""What each mote may spend in one slot, and what it gives up by that."""

from dataclasses import dataclass, fields

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.network import Network
from ehgw.planning.plus.posterior import GainCurves
from ehgw.planning.plus.settings import AUCTION


@dataclass(frozen=True, eq=False)
class SpendingTerms:
    """The price of a joule, in distortion, is 1 / level², as in waterfilling. Arrays are (M,).

    The level falls as the store drains, so paying y joules costs y / (level · (level − fall · y)).
    """

    level: Floats
    fall: Floats
    entry_j: Floats
    """The overhead, less whatever would spill if it were kept. That part is free."""
    least_j: Floats
    """Bounds on the energy that goes into power."""
    most_j: Floats
    """Zero for a mote that cannot transmit."""
    spilling: Bools

    @classmethod
    def within(
        cls,
        network: Network,
        level: Floats,
        loss: Floats,
        stored_j: Floats,
        spill_j: Floats,
        least_j: Floats,
        most_j: Floats,
    ) -> "SpendingTerms":
        """Terms under the motes' limits. `loss` is the share of its level that emptying a store costs."""
        most_j = most_j * (most_j >= least_j)
        whole_j = (most_j + network.overhead_j) * (most_j > 0)
        spill_j = np.minimum(np.maximum(spill_j, 0.0), whole_j)
        fixed = network.max_power_w * network.slot_s < AUCTION.fixed_price_share * network.overhead_j
        least_j = np.where(fixed, most_j, np.maximum(least_j, spill_j))
        fall = level * np.minimum(loss, AUCTION.most_level_loss) / (stored_j + 1e-60)
        return cls(level, fall, whole_j - most_j - spill_j, least_j, most_j, spill_j > 0)

    def of(self, motes: Ints) -> "SpendingTerms":
        """The terms of these motes alone."""
        return SpendingTerms(*(getattr(self, field.name)[motes] for field in fields(self)))

    def up_to(self, most_j: Floats) -> "SpendingTerms":
        """The same terms, with a lower ceiling where the floor allows it."""
        most_j = np.minimum(self.most_j, np.maximum(most_j, self.least_j))
        return SpendingTerms(self.level, self.fall, self.entry_j, self.least_j, most_j, self.spilling)


class Bidder:
    """The motes' best bids when every level is `factor` times that of the terms."""

    def __init__(self, terms: SpendingTerms, factor: float) -> None:
        level, self._fall = terms.level * factor, terms.fall * factor
        self._terms, self._entered = terms, level - self._fall * terms.entry_j
        self._square, self._square_fall = level * self._entered, level * self._fall

    def __call__(self, curves: GainCurves) -> tuple[Floats, Floats]:
        """Each mote's energy at which cost grows as fast as gain, and its gain less cost. Both are (M,)."""
        terms, (squared_cross, variance, coding_j) = self._terms, curves
        width = np.sqrt(squared_cross * coding_j)
        energy_j = (width * self._entered - coding_j) / (variance + width * self._fall)
        energy_j = np.minimum(np.maximum(energy_j, terms.least_j), terms.most_j)
        cost = (energy_j + terms.entry_j) / (self._square - self._square_fall * energy_j)
        return energy_j, curves.gain(energy_j) - cost
