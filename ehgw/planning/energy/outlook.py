"""The energy that each mote can expect, and how fast it can then spend."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.snapshot import Learnt, stored

_RUNGS = np.linspace(0.0, 1.0, 8)[:, None]


@dataclass(eq=False)
class Outlook(Learnt):
    """The harvest over each of J horizons, net of idle draw. Arrays are (M, J)."""

    slot: int = stored("slot")
    """When it was made."""
    farthest_slots: float = stored("farthest_slots")
    expected_j: Floats = stored("expected_j")
    safe_j: Floats = stored("safe_j")
    """What a mote can plan to spend."""

    @classmethod
    def start(cls, motes: int) -> "Outlook":
        return cls(0, 1.0, np.zeros((motes, len(_RUNGS))), np.zeros((motes, len(_RUNGS))))

    @property
    def slots(self) -> Floats:
        """The horizons, (J, 1), which rise geometrically from one slot."""
        return self.farthest_slots**_RUNGS

    def pace_j(self, stored_j: Floats, capacity_j: Floats) -> Floats:
        """The steady spending a slot that neither runs the store dry nor lets it spill: a taut string.

        Where both cannot be had, the one that would come first decides. `stored_j` may have leading axes.
        """
        stored_j, share = stored_j[..., None, :], 1 / (self.slots + 1)
        lasting = (stored_j + self.safe_j.T) * share
        if capacity_j.min() < np.inf:
            room = np.maximum.accumulate((stored_j + (self.expected_j.T - capacity_j)) * share, axis=-2)
            np.maximum(lasting[..., 1:, :], room[..., :-1, :], out=lasting[..., 1:, :])
        pace: Floats = lasting.min(axis=-2)
        return pace
