"""How often each mote is heard, how much of what it sends is lost, and when it is overdue."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.gateway.control.timed.rounds import UplinkRound
from ehgw.gateway.control.timed.settings import TIMED
from ehgw.model.arrays import Bools, Floats
from ehgw.model.snapshot import Learnt, stored


@dataclass(eq=False)
class Contact(Learnt):
    """Arrays are (M,), and times are in slots. Only time in which the gateway could hear is counted."""

    quiet_slots: Floats = stored("quiet_slots")
    """Since the last uplink; NaN before the first."""
    gaps: Floats = stored("gaps")
    """How many have been seen."""
    spacing_slots: Floats = stored("spacing_slots")
    """The usual gap between packets that are sent."""
    longest_slots: Floats = stored("longest_slots")
    """The longest recent gap between packets that are heard."""
    stride: Floats = stored("stride")
    """The least step of its counter, which need not count by ones."""
    sent: Floats = stored("sent")
    """Fading counts of packets."""
    lost: Floats = stored("lost")

    @classmethod
    def start(cls, motes: int) -> Self:
        gaps, spacing, longest, sent, lost = np.zeros((5, motes))
        return cls(np.full(motes, np.nan), gaps, spacing, longest, np.full(motes, np.inf), sent, lost)

    @property
    def loss(self) -> Floats:
        """The share of each mote's packets that never arrive, drawn toward the site's."""
        pooled = TIMED.pooled_loss_uplinks
        loss: Floats = (self.lost + pooled * self.lost.sum() / (self.sent.sum() + 1)) / (self.sent + pooled)
        return loss

    @property
    def usual_slots(self) -> Floats:
        """The spacing; NaN until there is one."""
        return np.where(self.gaps > 0, self.spacing_slots, np.nan)

    def hear(self, uplinks: UplinkRound) -> Floats:
        """Take a round of uplinks; return how many packets each mote has sent since its last one, (K,)."""
        motes, gap = uplinks.motes, self.quiet_slots[uplinks.motes]
        counted = ~uplinks.rebooted & np.isfinite(gap)
        self.stride[motes] = stride = np.fmin(self.stride[motes], np.where(counted, uplinks.sent, np.nan))
        sent = np.maximum(np.round(uplinks.sent / stride), 1.0)
        ordinary = sent <= TIMED.most_lost + 1
        kept = 1 - 1 / TIMED.loss_uplinks
        self.sent[motes] = kept * self.sent[motes] + np.where(ordinary, sent, 1.0)
        self.lost[motes] = kept * self.lost[motes] + np.where(ordinary, sent - 1, 0.0)
        self.quiet_slots[motes] = 0.0

        spaced = gap > 0
        motes, gap, each = motes[spaced], gap[spaced], np.maximum(gap / sent, 1.0)[spaced]
        self.gaps[motes] = gaps = self.gaps[motes] + 1
        # One long outage must not excuse the next, so a gap counts for at most twice what was known.
        most = np.where(gaps > 2, 2 * np.maximum(self.longest_slots, self.spacing_slots)[motes], np.inf)
        rate = 1 / np.minimum(gaps, TIMED.spacing_uplinks)
        self.spacing_slots[motes] += rate * (np.minimum(each, most) - self.spacing_slots[motes])
        faded = self.longest_slots[motes] * (1 - 1 / TIMED.longest_uplinks)
        self.longest_slots[motes] = np.maximum(faded, np.minimum(gap, most))
        return sent

    def overdue(self, interval_slots: Floats, exact: Bools, least_slots: Floats) -> Bools:
        """Who has been silent for longer than its interval, or else its habit, and loss can explain.

        An interval is NaN if unknown. It is `exact` if the mote has confirmed it. `least_slots` is allowed to
        a mote that is judged by its habit.
        """
        tries = np.ceil(np.log(TIMED.false_alarms) / np.log(self.loss.clip(1e-9, 0.7)))
        spacings = np.maximum(tries + 0.5, TIMED.spacings)
        irregular = TIMED.longest_gaps * self.longest_slots * (1 + 2 / self.gaps.clip(min=1))
        habit = np.maximum(np.maximum(spacings * self.spacing_slots, irregular), least_slots)
        told = np.where(exact, tries * (1 + TIMED.clock_error), spacings) * interval_slots
        late: Bools = self.quiet_slots > np.where(np.isnan(told), habit, told) + TIMED.grace_slots
        return late
