"""The channels and the motes' hardware limits."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Everything that constrains a plan and stays the same from slot to slot. Arrays are (M,)."""

    channels: int
    slot_s: float
    capacity_j: Floats
    """Infinite where no limit is known; so is `max_power_w`."""
    max_power_w: Floats
    overhead_j: Floats
    """The fixed price of a transmission, on top of its power."""
    idle_w: Floats
    """What a mote draws whether or not it transmits."""

    @classmethod
    def ideal(cls, motes: int, channels: int, slot_s: float = 1.0) -> "Network":
        """The paper's motes: endless stores, any power, no fixed costs."""
        endless, nothing = np.full(motes, np.inf), np.zeros(motes)
        return cls(channels, slot_s, endless, endless, nothing, nothing)

    @property
    def motes(self) -> int:
        return len(self.capacity_j)

    def cost_j(self, power_w: Floats) -> Floats:
        """What each mote pays for a slot at this power; nothing at zero power."""
        return power_w * self.slot_s + np.where(power_w > 0, self.overhead_j, 0.0)

    def affordable_w(self, budget_j: Floats) -> Floats:
        """The highest power that each mote can buy for one slot with this budget."""
        return np.clip((budget_j - self.overhead_j) / self.slot_s, 0.0, self.max_power_w)
