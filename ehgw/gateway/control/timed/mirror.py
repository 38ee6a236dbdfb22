"""The gateway's copy of what each mote remembers of its uplinks, and so of what its rule expects."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.gateway.control.timed.rounds import UplinkRound
from ehgw.model.arrays import Bools, Floats
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.pacing.terms import Moves, Rules

MOST_CARRIED = 3
"""In the rule: expected = last + trend · (last − before) · min(age / gap, 3)."""


@dataclass(eq=False)
class Mirror(Learnt):
    """Arrays are (M, Q) unless they say otherwise."""

    last: Floats = stored("last")
    arrived_s: Floats = stored("arrived_s")
    """Of `last`, in site time."""
    age_slots: Floats = stored("age_slots")
    """Since the slot for which `last` counted."""
    step: Floats = stored("step")
    """last − before, or zero."""
    gap_slots: Floats = stored("gap_slots")
    resolution: Floats = stored("resolution")
    """The least change that was ever seen."""
    unsure: Bools = stored("unsure")
    """(M,): a packet was lost or the mote has restarted, so its own `before` may differ."""
    deaf_slots: Floats = stored("deaf_slots")
    """(M,): the time since its last uplink in which the gateway could not have heard one."""

    @classmethod
    def start(cls, motes: int, quantities: int) -> Self:
        last, arrived_s, age_slots, resolution = np.full((4, motes, quantities), np.nan)
        step, gap_slots = np.zeros_like(last), np.ones_like(last)
        return cls(
            last, arrived_s, age_slots, step, gap_slots, resolution, np.zeros(motes, bool), np.zeros(motes)
        )

    def hear(self, uplinks: UplinkRound, sent: Floats, followed: Rules, now_s: float, slot_s: float) -> Moves:
        """Take uplinks, each the last of `sent`; return the gaps that they end under `followed`."""
        motes, value, each = uplinks.motes, uplinks.value, sent[:, None]
        read, change = np.isfinite(value), value - self.last[motes]
        slots = (uplinks.site_s[:, None] - self.arrived_s[motes]) / slot_s
        # A rule sends at a check, so what is left over of a whole number of checks is transit.
        check, interval = followed.check_slots[motes, None], followed.interval_slots[motes, None]
        slots = np.where(
            np.isnan(check), slots.clip(min=0.01), np.maximum(np.round(slots / check), 1) * check
        )
        whole = (sent == 1) & ~uplinks.rebooted
        moves = Moves(
            motes=motes,
            change=change,
            slots=np.fmin(slots, interval * each),
            sent=sent,
            step=self.step[motes] * (whole & ~self.unsure[motes])[:, None],
            carried=np.minimum(slots / self.gap_slots[motes], MOST_CARRIED),
            threshold=followed.threshold[motes],
            trend=followed.trend[motes],
        )
        waited = np.floor((now_s - uplinks.site_s) / slot_s)[:, None]
        for array, new in (
            (self.last, value),
            (self.arrived_s, uplinks.site_s[:, None]),
            (self.age_slots, np.where(waited > 1, waited, 0.0)),
            (self.step, np.nan_to_num(change) / each),
            (self.gap_slots, np.fmax(slots / each, 0.01)),
        ):
            array[motes] = np.where(read, new, array[motes])
        self.resolution[motes] = np.fmin(
            self.resolution[motes], np.where(change != 0, np.abs(change), np.nan)
        )
        self.unsure[motes], self.deaf_slots[motes] = ~whole, 0.0
        return moves

    def band(self, followed: Rules) -> tuple[Floats, Floats, Floats]:
        """Of each mote's latest check: the expected value, how far off a silent reading may be, its age."""
        since_check = self.age_slots % followed.check_slots[:, None]
        carried = followed.trend * np.minimum((self.age_slots - since_check) / self.gap_slots, MOST_CARRIED)
        slack = self.unsure[:, None] * carried * np.maximum(np.abs(self.step), followed.threshold)
        width = np.hypot(followed.threshold, slack)
        return self.last + carried * self.step, width, since_check
