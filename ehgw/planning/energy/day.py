"""Each mote's harvest by the time of day."""

import math
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt, stored

DAY_S = 86_400.0
_HOURS = 24
_MEMORY_DAYS, _MEMORY_SLOTS = 4, 64
"""An hour remembers the longer of the two."""
_LONGEST_REPORT_SLOTS = 32
"""A report weighs no more than this: after a long silence it mostly shows that the store was full."""
_FIRST_GUESS = 1 / 32
"""A new hour starts from the mote's mean, which weighs this share of an hour and at most one report."""
_UNSEEN = 0.5
"""The share of its mean that a mote expects in an hour that it has not lived through. It may be night."""


@dataclass(eq=False)
class Day(Learnt):
    """Arrays are (M, hours). Slots longer than an hour make for fewer, longer hours."""

    rate_j: Floats = stored("rate_j")
    """Joules a slot."""
    seen_slots: Floats = stored("seen_slots")
    slots: float = stored("slots")
    """In a day."""

    @classmethod
    def start(cls, network: Network) -> "Day":
        slots = DAY_S / network.slot_s
        shape = network.motes, max(min(int(slots), _HOURS), 1)
        return cls(np.zeros(shape, order="F"), np.zeros(shape, order="F"), slots)

    def learn(
        self, slot: int, span_slots: Floats, rate_j: Floats, mean_j: Floats, known_slots: Floats
    ) -> None:
        """Each mote harvested at this rate for so many slots, this one included. A span may be zero."""
        hour_slots = self.slots / self.rate_j.shape[1]
        hour, into_hour = divmod(slot % self.slots, hour_slots)
        weight = np.minimum(span_slots, _LONGEST_REPORT_SLOTS)[:, None]
        if span_slots.max() - 1 <= into_hour <= hour_slots - 1:  # with short slots, nearly always
            hours = slice(int(hour), int(hour) + 1)
        else:
            hours = slice(None)
            weight = weight * -self._between(slot, -span_slots) / np.maximum(span_slots, 1.0)[:, None]
        usual_j, seen = self.rate_j[:, hours], self.seen_slots[:, hours]
        if np.count_nonzero(first := (seen == 0) & (weight > 1e-6)):
            usual_j += first * mean_j[:, None]
            seen += first * np.minimum(
                np.minimum(known_slots, hour_slots)[:, None] * _FIRST_GUESS, _LONGEST_REPORT_SLOTS
            )
        weight = weight * (seen > 0)
        np.minimum(seen + weight, max(_MEMORY_DAYS * hour_slots, _MEMORY_SLOTS), out=seen)
        usual_j += weight / (seen + 1e-9) * (rate_j[:, None] - usual_j)

    def expected_j(self, slot: int, ahead_slots: Floats, mean_j: Floats) -> Floats:
        """The harvest in so many slots after this one, (J, M)."""
        between = self._between(slot, ahead_slots)
        unseen_slots = between.dot((self.seen_slots == 0).T)
        expected_j: Floats = between.dot(self.rate_j.T) + unseen_slots * (_UNSEEN * mean_j)
        return expected_j

    def _between(self, slot: int, offsets: Floats) -> Floats:
        """How many slots of each hour lie between the end of this slot and each offset from it."""
        hours = self.rate_j.shape[1]
        at = (np.concatenate(([0.0], offsets)) + math.fmod(slot + 1, self.slots)) * (hours / self.slots)
        days, hour = np.divmod(at[:, None], hours)
        passed: Floats = days + (hour - np.arange(float(hours))).clip(0.0, 1.0)
        between: Floats = (passed[1:] - passed[0]) * (self.slots / hours)
        return between
