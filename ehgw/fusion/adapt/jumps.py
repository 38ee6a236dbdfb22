"""Remembers which unknown motes jump, so that the planner keeps asking them through their calms."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.snapshot import Learnt, stored

_MEMORY_SLOTS = 1000.0
"""Long enough to remember yesterday's shower."""


@dataclass(eq=False)
class Jumps(Learnt):
    """The filter's variance soon forgets jumps, which hold most of the squared error. Arrays are (M,)."""

    squares: Floats = stored("squares")
    """The fading sum of the forecasts' squared errors, and in `slots` the time over which they grew."""
    slots: Floats = stored("slots")
    age_slots: Floats = stored("age_slots")
    """Since the last reading."""

    @classmethod
    def start(cls, motes: int) -> "Jumps":
        return cls(*np.zeros((3, motes)))

    def record(self, motes: Ints, errors: Floats) -> None:
        """Take K readings less their forecasts, in the readings' unit; NaN for one that says nothing."""
        age_slots = np.where(np.isnan(errors), 0.0, np.maximum(self.age_slots[motes], 1.0))
        kept = np.exp(-age_slots / _MEMORY_SLOTS)
        self.squares[motes] = kept * self.squares[motes] + np.nan_to_num(errors) ** 2
        self.slots[motes] = kept * self.slots[motes] + age_slots
        self.age_slots[motes] = 0.0

    def least_variance(self) -> Floats:
        """(M,): the least variance that the planner should see of each mote."""
        variance: Floats = self.squares / np.maximum(self.slots, 1.0) * self.age_slots
        return variance
