"""How fast energy comes to each mote, learnt from its own reports."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.energy.day import Day
from ehgw.planning.energy.outlook import Outlook
from ehgw.planning.policy import Situation

_FRESH_SLOTS, _FRESH_DAYS = 8, 1 / 288
"""An outlook stands for the shorter of the two."""
_FARTHEST_SLOTS, _FARTHEST_DAYS = 256, 2
"""A forecast reaches the longer of the two, and the moments remember as far back."""
_YOUNG_SLOTS = 64
"""Until the site has this much history, each mote leans on that of the others."""
_BORROWED_SLOTS = 3
"""The weight of the others' burstiness in a young mote's own."""
_WILD = 1000.0
"""A rate counts for at most so many times the mean, so that one false report does not last for months."""
_BRIM, _HIDDEN = 0.95, 3.0
"""Within this share of its peak, a store that may be full has its arrivals counted so many times."""
_COUNTED_ON = 0.92
"""The share of the expected harvest that is planned with, which builds a reserve."""
_BURST_MARGIN = 0.07
"""In standard deviations. It is small because others can stand in for one mote that runs dry."""
_WEATHER = 3.0
"""A site whose harvest has a squared coefficient of variation of one over this counts on half a day's."""


@dataclass(eq=False)
class Harvest(Learnt):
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
    def start(cls, motes: int) -> "Harvest":
        return cls(0, 0, 0.0, *np.zeros((7, motes)))

    def learn(self, network: Network, situation: Situation, day: Day) -> None:
        self.unheard_slots += max(situation.slot - self.slot, 1) if self.age_slots else 1
        self.slot, self.age_slots = situation.slot, self.age_slots + 1
        timed, arrived_j = situation.heard, situation.arrived_j
        if situation.slots_left is None:
            # A problem's stores start empty. A real mote's first report is savings, which tell of no rate.
            timed, arrived_j = timed & (self.reports > 0), self._with_hidden_j(network, situation)
        wild_j = np.where(self.mean_j > 0, _WILD * self.mean_j, np.inf)
        self.latest_j = np.where(timed, np.minimum(arrived_j / self.unheard_slots, wild_j), self.latest_j)
        self.known_slots += timed | (self.known_slots > 0)
        self._follow_moments(max(_FARTHEST_DAYS * day.slots, _FARTHEST_SLOTS))
        day.learn(self.slot, self.unheard_slots * timed, self.latest_j, self.mean_j, self.known_slots)
        self.reports += situation.heard
        self.unheard_slots[situation.heard] = 0.0

    def refresh(self, outlook: Outlook, network: Network, day: Day, slots_left: int | None) -> None:
        """Bring the outlook up to date, unless slots are so short that it can hardly have changed."""
        settled = slots_left is None and self.age_slots >= _YOUNG_SLOTS
        if settled and 0 <= self.slot - outlook.slot < min(_FRESH_DAYS * day.slots, _FRESH_SLOTS):
            return
        # Savings are not spread over days until days have been watched.
        farthest = max(min(_FARTHEST_DAYS * day.slots, self.age_slots), _FARTHEST_SLOTS)
        outlook.slot, outlook.farthest_slots = self.slot, min(farthest, max((slots_left or np.inf) - 1, 1))
        slots = outlook.slots
        expected_j, variance = day.expected_j(self.slot, slots[:, 0], self.mean_j), self.variance
        if self.age_slots < _YOUNG_SLOTS:
            expected_j, variance = self._pooled(expected_j)
        # Nobody can stand in when a dull day hits every mote, so a day's harvest is doubted as a whole.
        trust = _COUNTED_ON * (1 - self._weather() * np.minimum(day.slots / slots, 1.0))
        safe_j = trust * np.maximum(expected_j - _BURST_MARGIN * np.sqrt(slots * variance), 0.0)
        idle_j = slots * (network.idle_w * network.slot_s)
        outlook.expected_j, outlook.safe_j = (expected_j - idle_j).T, (safe_j - idle_j).T

    def _with_hidden_j(self, network: Network, situation: Situation) -> Floats:
        """A full store shows only the harvest that replaces what was spent, so the pace could never rise.

        Where no capacity is configured, a store that is back at its peak and no higher may be full.
        """
        stored_j, peak_j = situation.stored_j, self.peak_j
        brimming = (stored_j >= _BRIM * peak_j) & (stored_j <= peak_j) & np.isinf(network.capacity_j)
        self.peak_j = np.maximum(stored_j, peak_j)
        return np.where(brimming, _HIDDEN * situation.arrived_j, situation.arrived_j)

    def _follow_moments(self, memory_slots: float) -> None:
        step = 1 / np.minimum(np.maximum(self.known_slots, 1.0), memory_slots)
        surprise = self.latest_j - self.mean_j
        moved = step * surprise
        self.mean_j += moved
        self.variance = (1 - step) * (self.variance + moved * surprise)
        site_step = 1 / min(self.age_slots, memory_slots)
        together = float(surprise.dot(self.known_slots > 1)) ** 2
        self.site_variance = (1 - site_step) * (self.site_variance + site_step * together)

    def _weather(self) -> float:
        """From 0, where the motes' harvests vary independently, toward 1 where they swing together."""
        shared = _WEATHER * (self.site_variance - float(self.variance.sum()))
        return shared / (shared + float(self.mean_j.sum()) ** 2) if shared > 0 else 0.0

    def _pooled(self, expected_j: Floats) -> tuple[Floats, Floats]:
        """Forecasts drawn toward the site's, by as much of the spread between motes as chance explains."""
        known = self.known_slots > 0
        if not self.mean_j.any():
            return expected_j, self.variance
        slots, mean_j = np.maximum(self.known_slots, 1.0), self.mean_j[known]
        between = float(mean_j.var())
        # One slot shows no variance yet, so all the spread counts as chance.
        within = self.variance[known].mean() * (1 + 1 / slots) if slots.max() > 1 else between
        like_others = within * (self.mean_j / mean_j.mean() + 1 / slots)
        variance = (self.variance * slots + _BORROWED_SLOTS * like_others) / (slots - 1 + _BORROWED_SLOTS)
        chance, real = variance / slots, max(between - float(np.mean(within / slots)), 0.0)
        pull = np.where(known, chance / (chance + real + 1e-300), 0.0)
        return expected_j + pull * (expected_j[:, known].mean(axis=1, keepdims=True) - expected_j), variance
