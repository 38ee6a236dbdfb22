"""How fast energy comes to each mote: its mean, its burstiness and its day, from its own reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.learnt import Learnt
from ehgw.model.network import Network
from ehgw.planning.policy import Situation

_DAY_S = 86_400.0
_HOURS = 24
_RUNGS = np.linspace(0.0, 1.0, 10)
"""The horizons of a forecast rise geometrically from one slot to the farthest."""
_FARTHEST_SLOTS, _FARTHEST_DAYS = 256, 2
"""A forecast reaches the longer of the two, and the moments remember as far back."""
_PROFILE_DAYS, _PROFILE_SLOTS = 4, 64
"""An hour of the daily profile remembers the longer of the two."""
_LONGEST_REPORT_SLOTS = 32
"""A report weighs no more than this: after a long silence it mostly shows that the store was full."""
_YOUNG_SLOTS = 64
"""Until it has this much history, a mote leans on that of the others."""
_UNSEEN = 0.5
"""The share of its mean that a mote expects in an hour of the day that it has not lived through."""
_BRIM, _HIDDEN = 0.95, 3.0
_COUNTED_ON = 0.92
_BURST_MARGIN = 0.07
"""In standard deviations. It is small because others can stand in for one mote that runs dry."""


class Outlook(NamedTuple):
    """The energy to come in the next so many slots, net of idle draw."""

    slots: Floats
    """(J, 1), rising from 1."""
    expected_j: Floats
    """(J, M)."""
    safe_j: Floats
    """(J, M): what a mote can plan to spend."""


@dataclass(eq=False)
class Harvest(Learnt):
    """Rates are in joules a slot. An hour is one of up to 24 equal parts of the day."""

    slot: int
    age_slots: float
    unheard_slots: Floats
    """(M, hours): the time since each mote's last report."""
    reporting: Floats
    """1 for a mote that has reported before."""
    profile_j: Floats
    """(M, hours)."""
    profile_slots: Floats
    latest_j: Floats
    known_slots: Floats
    mean_j: Floats
    variance: Floats
    peak_j: Floats
    """The most that each store has held."""
    site_variance: float
    """Of the sum over all motes."""

    @classmethod
    def start(cls, network: Network) -> "Harvest":
        hours = int(np.clip(_DAY_S / network.slot_s, 1, _HOURS))
        by_hour, each = (lambda: np.zeros((network.motes, hours))), (lambda: np.zeros(network.motes))
        return cls(
            0, 0.0, by_hour(), each(), by_hour(), by_hour(), each(), each(), each(), each(), each(), 0.0
        )

    def learn(self, network: Network, situation: Situation) -> None:
        day_slots = _DAY_S / network.slot_s
        elapsed = max(situation.slot - self.slot, 1) if self.age_slots else 1
        self.slot, self.age_slots = situation.slot, self.age_slots + 1
        self.unheard_slots += self._hours_in(day_slots, np.array([1.0 - elapsed, 1.0]))
        # A problem's stores start empty. A real mote's first report is its savings, which tell of no rate.
        timed = situation.heard * (self.reporting if situation.slots_left is None else 1.0)
        span_slots = self.unheard_slots.sum(axis=1)
        self.latest_j += timed * (self._arrived_j(network, situation) / span_slots - self.latest_j)

        weight = self.unheard_slots * (timed * np.minimum(_LONGEST_REPORT_SLOTS / span_slots, 1.0))[:, None]
        memory = max(_PROFILE_DAYS * day_slots / weight.shape[1], _PROFILE_SLOTS)
        self.profile_slots = np.minimum(self.profile_slots + weight, memory)
        self.profile_j += weight / (self.profile_slots + 1e-9) * (self.latest_j[:, None] - self.profile_j)
        self.unheard_slots[situation.heard] = 0.0
        self.reporting[situation.heard] = 1.0
        self.known_slots += np.maximum(timed, self.known_slots > 0)
        self._follow_moments(max(_FARTHEST_DAYS * day_slots, _FARTHEST_SLOTS))

    def outlook(self, network: Network, slots_left: int | None) -> Outlook:
        day_slots = _DAY_S / network.slot_s
        farthest = max(min(_FARTHEST_DAYS * day_slots, 4 * self.age_slots), _FARTHEST_SLOTS)
        slots = (farthest if slots_left is None else min(farthest, max(slots_left - 1, 1))) ** _RUNGS
        mean_j, variance = self._pooled() if self.age_slots < _YOUNG_SLOTS else (self.mean_j, self.variance)
        seen = self.profile_slots / (self.profile_slots + min(day_slots / _HOURS / 32, 32))
        usual_j = mean_j[:, None] * np.where(seen > 0, 1.0, _UNSEEN)
        profile_j = usual_j + seen * (self.profile_j + (mean_j - self.mean_j)[:, None] - usual_j)
        expected_j = np.maximum(self._hours_in(day_slots, np.append(0.0, slots) + 1) @ profile_j.T, 0.0)
        slots = slots[:, None]
        # Nobody can stand in when a dull day hits every mote, so a day's harvest is doubted as a whole.
        trust = _COUNTED_ON * (1 - self._weather() * np.minimum(day_slots / slots, 1.0))
        safe_j = trust * np.maximum(expected_j - _BURST_MARGIN * np.sqrt(slots * variance), 0.0)
        idle_j = slots * (network.idle_w * network.slot_s)
        return Outlook(slots, expected_j - idle_j, safe_j - idle_j)

    def _arrived_j(self, network: Network, situation: Situation) -> Floats:
        """A full store shows only the harvest that replaces what was spent, so the pace could never rise.

        Where no capacity is configured, a store that is back at its peak and no higher may be full.
        """
        if situation.slots_left is not None:
            return situation.arrived_j
        stored_j, peak_j = situation.stored_j, self.peak_j
        brimming = (stored_j >= _BRIM * peak_j) & (stored_j <= peak_j) & np.isinf(network.capacity_j)
        self.peak_j = np.maximum(stored_j, peak_j)
        return np.where(brimming, _HIDDEN * situation.arrived_j, situation.arrived_j)

    def _hours_in(self, day_slots: float, offsets: Floats) -> Floats:
        """How many slots of each hour lie between the first offset from now and each later one."""
        hours = self.profile_j.shape[1]
        days, hour = np.divmod((self.slot % day_slots + offsets[:, None]) * (hours / day_slots), hours)
        passed: Floats = days + np.minimum(np.maximum(hour - np.arange(hours), 0.0), 1.0)
        return (passed[1:] - passed[0]) * (day_slots / hours)

    def _follow_moments(self, memory_slots: float) -> None:
        step = 1 / np.minimum(np.maximum(self.known_slots, 1.0), memory_slots)
        surprise = self.latest_j - self.mean_j
        self.mean_j += step * surprise
        self.variance = (1 - step) * (self.variance + step * surprise**2)
        site_step = 1 / min(self.age_slots, memory_slots)
        together = float(surprise @ (self.known_slots > 1)) ** 2
        self.site_variance = (1 - site_step) * (self.site_variance + site_step * together)

    def _weather(self) -> float:
        """From 0, where the motes' harvests vary independently, towards 1 where they swing together."""
        shared = self.site_variance - float(self.variance.sum())
        return shared / (shared + float(self.mean_j.sum()) ** 2) if shared > 0 else 0.0

    def _pooled(self) -> tuple[Floats, Floats]:
        """Each mean drawn toward the site's, by as much of the spread between motes as chance explains."""
        known = self.known_slots > 0
        site_j = self.mean_j[known].mean() if known.any() else 0.0
        if not site_j > 0:
            return self.mean_j, self.variance
        slots = np.maximum(self.known_slots, 1.0)
        between = float(self.mean_j[known].var())
        # One slot shows no variance yet, so all the spread counts as chance.
        within = self.variance[known].mean() * (1 + 1 / slots) if slots.max() > 1 else between
        like_others = within * (self.mean_j / site_j + 1 / slots)
        variance = (self.variance * slots + 3 * like_others) / (slots + 2)
        chance = variance / slots
        real = max(between - float(np.mean(within / slots)), 0.0)
        return self.mean_j + chance / (chance + real + 1e-300) * (site_j - self.mean_j), variance


def pace_j(stored_j: Floats, capacity_j: Floats, outlook: Outlook) -> Floats:
    """The steady spending a slot that neither runs the store dry nor lets it spill: a taut string.

    `stored_j` may have leading axes. Where both cannot be had, the one that would come first decides.
    """
    stored_j, slots = stored_j[..., None, :], outlook.slots + 1
    lasting = (stored_j + outlook.safe_j) / slots
    making_room = np.maximum.accumulate((stored_j + (outlook.expected_j - capacity_j)) / slots, axis=-2)
    np.maximum(lasting[..., 1:, :], making_room[..., :-1, :], out=lasting[..., 1:, :])
    pace: Floats = lasting.min(axis=-2)
    return pace
