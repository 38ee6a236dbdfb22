"""The energy that each mote can expect, and how fast it can then spend."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.snapshot import Learnt, stored

_HORIZON_EXPONENTS = np.linspace(0.0, 1.0, 8)[:, None]


@dataclass(eq=False)
class HarvestForecast(Learnt):
    """The harvest over each of J horizons, net of idle draw. Arrays are (M, J)."""

    slot: int = stored("slot")
    """When it was made."""
    farthest_slots: float = stored("farthest_slots")
    expected_j: Floats = stored("expected_j")
    safe_j: Floats = stored("safe_j")
    """What a mote can plan to spend."""

    @classmethod
    def start(cls, motes: int) -> "HarvestForecast":
        return cls(
            0, 1.0, np.zeros((motes, len(_HORIZON_EXPONENTS))), np.zeros((motes, len(_HORIZON_EXPONENTS)))
        )

    @property
    def horizon_slots(self) -> Floats:
        """The horizons, (J, 1), which rise geometrically from one slot."""
        return self.farthest_slots**_HORIZON_EXPONENTS

    def pace_j(self, stored_j: Floats, capacity_j: Floats) -> Floats:
        """Stores, (..., M), to the steady spending a slot that neither runs them dry nor lets them spill.

        Over a horizon of n slots, a store lasts at (stored + safe) / (n + 1), and keeps room at
        (stored + expected − capacity) / (n + 1). The pace is the least of the first over all horizons, each
        raised to the most of the second over the shorter ones: the first step of a taut string.
        """
        stored_j, share = stored_j[..., None, :], 1 / (self.horizon_slots + 1)
        lasting = (stored_j + self.safe_j.T) * share
        if capacity_j.min() < np.inf:
            room = np.maximum.accumulate((stored_j + (self.expected_j.T - capacity_j)) * share, axis=-2)
            np.maximum(lasting[..., 1:, :], room[..., :-1, :], out=lasting[..., 1:, :])
        pace: Floats = lasting.min(axis=-2)
        return pace
