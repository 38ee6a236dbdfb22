"""Each mote's harvest by the time of day."""

import math
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.energy.settings import HARVEST

DAY_S = 86_400.0
_HOURS = 24


@dataclass(eq=False)
class DailyHarvest(Learnt):
    """A running mean of each mote's harvest in each hour, (M, hours). Long slots make for longer hours."""

    rate_j: Floats = stored("rate_j")
    """Joules a slot."""
    seen_slots: Floats = stored("seen_slots")
    day_slots: float = stored("slots")

    @classmethod
    def start(cls, network: Network) -> "DailyHarvest":
        slots = DAY_S / network.slot_s
        shape = network.motes, max(min(int(slots), _HOURS), 1)
        return cls(np.zeros(shape, order="F"), np.zeros(shape, order="F"), slots)

    def learn(
        self, slot: int, span_slots: Floats, rate_j: Floats, mean_j: Floats, known_slots: Floats
    ) -> None:
        """Take in that each mote harvested `rate_j` a slot over the last `span_slots`, which may be zero.

        Arrays are (M,). An hour that is new starts from `mean_j`, a mean over `known_slots`.
        """
        hour_slots = self.day_slots / self.rate_j.shape[1]
        hour, into_hour = divmod(slot % self.day_slots, hour_slots)
        weight = np.minimum(span_slots, HARVEST.longest_report_slots)[:, None]
        if span_slots.max() - 1 <= into_hour <= hour_slots - 1:  # with short slots, nearly always
            hours = slice(int(hour), int(hour) + 1)
        else:
            hours = slice(None)
            weight = weight * -self._slots_by_hour(slot, -span_slots) / np.maximum(span_slots, 1.0)[:, None]
        usual_j, seen = self.rate_j[:, hours], self.seen_slots[:, hours]
        if np.count_nonzero(first := (seen == 0) & (weight > 1e-6)):
            usual_j += first * mean_j[:, None]
            seen += first * np.minimum(
                np.minimum(known_slots, hour_slots)[:, None] * HARVEST.first_guess_hours,
                HARVEST.longest_report_slots,
            )
        weight = weight * (seen > 0)
        np.minimum(
            seen + weight, max(HARVEST.hour_memory_days * hour_slots, HARVEST.hour_memory_slots), out=seen
        )
        usual_j += weight / (seen + 1e-9) * (rate_j[:, None] - usual_j)

    def expected_j(self, slot: int, ahead_slots: Floats, mean_j: Floats) -> Floats:
        """The harvest, (J, M), in the `ahead_slots`, (J,), after this slot. Unseen hours go by `mean_j`."""
        between = self._slots_by_hour(slot, ahead_slots)
        unseen_slots = between.dot((self.seen_slots == 0).T)
        expected_j: Floats = between.dot(self.rate_j.T) + unseen_slots * (HARVEST.unseen_hour_share * mean_j)
        return expected_j

    def _slots_by_hour(self, slot: int, offsets: Floats) -> Floats:
        """How many slots of each hour, (J, hours), lie between this slot's end and each offset, (J,)."""
        hours = self.rate_j.shape[1]
        at = (np.concatenate(([0.0], offsets)) + math.fmod(slot + 1, self.day_slots)) * (
            hours / self.day_slots
        )
        days, hour = np.divmod(at[:, None], hours)
        passed: Floats = days + (hour - np.arange(float(hours))).clip(0.0, 1.0)
        between: Floats = (passed[1:] - passed[0]) * (self.day_slots / hours)
        return between
