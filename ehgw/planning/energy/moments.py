"""How fast energy comes to each mote, learnt from its own reports."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.energy.settings import HARVEST


@dataclass(eq=False)
class HarvestMoments(Learnt):
    """Running moments of the harvest, in joules a slot. Arrays are (M,)."""

    slot: int = stored("slot")
    age_slots: int = stored("age_slots")
    site_variance: float = stored("site_variance")
    """Of the sum over all motes."""
    unheard_slots: Floats = stored("unheard_slots")
    reports: Floats = stored("reports")
    known_slots: Floats = stored("known_slots")
    """How long there has been a rate to go by."""
    latest_j: Floats = stored("latest_j")
    mean_j: Floats = stored("mean_j")
    variance: Floats = stored("variance")
    peak_j: Floats = stored("peak_j")
    """The most that each store has held."""

    @classmethod
    def start(cls, motes: int) -> "HarvestMoments":
        return cls(0, 0, 0.0, *np.zeros((7, motes)))

    @property
    def is_young(self) -> bool:
        return self.age_slots < HARVEST.young_slots

    def learn(
        self, slot: int, arrived_j: Floats, heard: Bools, has_rate: Bools, memory_slots: float
    ) -> Floats:
        """Take in a slot's arrivals, and return over how many slots each came: zero without `has_rate`."""
        self.unheard_slots += max(slot - self.slot, 1) if self.age_slots else 1
        self.slot, self.age_slots = slot, self.age_slots + 1
        most_j = np.where(self.mean_j > 0, HARVEST.most_rate_over_mean * self.mean_j, np.inf)
        self.latest_j = np.where(has_rate, np.minimum(arrived_j / self.unheard_slots, most_j), self.latest_j)
        self.known_slots += has_rate | (self.known_slots > 0)
        self._follow_moments(memory_slots)
        span_slots = self.unheard_slots * has_rate
        self.reports += heard
        self.unheard_slots[heard] = 0.0
        return span_slots

    def with_hidden_harvest(self, arrived_j: Floats, stored_j: Floats, capacity_j: Floats) -> Floats:
        """The arrivals, raised where a store of unknown capacity is back at its peak and so may be full.

        A full store shows only the harvest that replaces what was spent, so the pace could never rise.
        """
        at_peak = (
            (stored_j >= HARVEST.nearly_full_share * self.peak_j)
            & (stored_j <= self.peak_j)
            & np.isinf(capacity_j)
        )
        self.peak_j = np.maximum(stored_j, self.peak_j)
        return np.where(at_peak, HARVEST.hidden_harvest_factor * arrived_j, arrived_j)

    def _follow_moments(self, memory_slots: float) -> None:
        step = 1 / np.minimum(np.maximum(self.known_slots, 1.0), memory_slots)
        surprise = self.latest_j - self.mean_j
        moved = step * surprise
        self.mean_j += moved
        self.variance = (1 - step) * (self.variance + moved * surprise)
        site_step = 1 / min(self.age_slots, memory_slots)
        together = float(surprise.dot(self.known_slots > 1)) ** 2
        self.site_variance = (1 - site_step) * (self.site_variance + site_step * together)

    def common_swing(self) -> float:
        """From 0, where the motes' harvests vary independently, toward 1 where they swing together."""
        shared = HARVEST.weather_weight * (self.site_variance - float(self.variance.sum()))
        return shared / (shared + float(self.mean_j.sum()) ** 2) if shared > 0 else 0.0

    def pooled(self, expected_j: Floats) -> tuple[Floats, Floats]:
        """Forecasts, (J, M), and variances, (M,), drawn toward the site's mean.

        Each moves by the share of the spread between motes that chance explains (empirical Bayes).
        """
        known = self.known_slots > 0
        if not self.mean_j.any():
            return expected_j, self.variance
        slots, mean_j = np.maximum(self.known_slots, 1.0), self.mean_j[known]
        between = float(mean_j.var())
        # One slot shows no variance yet, so all the spread counts as chance.
        within = self.variance[known].mean() * (1 + 1 / slots) if slots.max() > 1 else between
        like_others = within * (self.mean_j / mean_j.mean() + 1 / slots)
        variance = (self.variance * slots + HARVEST.borrowed_slots * like_others) / (
            slots - 1 + HARVEST.borrowed_slots
        )
        chance, real = variance / slots, max(between - float(np.mean(within / slots)), 0.0)
        pull = np.where(known, chance / (chance + real + 1e-300), 0.0)
        return expected_j + pull * (expected_j[:, known].mean(axis=1, keepdims=True) - expected_j), variance
