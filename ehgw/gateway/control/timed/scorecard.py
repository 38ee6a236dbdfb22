"""How the site is doing: its packets, its tolerance, and what it saves against a fixed timer."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.gateway.control.timed.settings import TIMED
from ehgw.gateway.ledger import Ledger
from ehgw.gateway.site import Control, Site
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.pacing.savings import TimerRival
from ehgw.planning.pacing.terms import Shortfall
from ehgw.planning.policy import Reason

_OF_REASON = {
    Reason.CHOSEN: Shortfall.NOISE,
    Reason.UNAVAILABLE: Shortfall.SILENT,
    Reason.NO_ENERGY: Shortfall.ENERGY,
    Reason.SAVING: Shortfall.ENERGY,
    Reason.REDUNDANT: Shortfall.AIRTIME,
    Reason.OUTRANKED: Shortfall.AIRTIME,
}
_SHORTFALL_OF_REASON = np.array([_OF_REASON[Reason(code)] for code in range(len(Reason))])
"""Why a commanded mote is outside its tolerance after a slot, by the planner's `Reason`."""


@dataclass(eq=False)
class Spending(Learnt):
    """Fading sums of what each mote has sent and spent, (M,), and of the slots that it took."""

    packets: Floats = stored("packets")
    spent_j: Floats = stored("spent_j")
    slots: Floats = stored("slots")

    @classmethod
    def start(cls, motes: int) -> Self:
        return cls(*np.zeros((3, motes)))

    def add(self, packets: Floats, spent_j: Floats, slots: float, memory_slots: float) -> None:
        kept = np.exp(-slots / memory_slots)
        self.packets, self.spent_j = kept * self.packets + packets, kept * self.spent_j + spent_j
        self.slots = kept * self.slots + slots

    @property
    def rate(self) -> Floats:
        """Packets a slot."""
        return self.packets / np.maximum(self.slots, 1.0)

    @property
    def pace_j(self) -> Floats:
        """Joules a slot."""
        return self.spent_j / np.maximum(self.slots, 1.0)


@dataclass(eq=False)
class Misses(Learnt):
    """How often of late each mote's error bar was past a tolerance, and why it last was. Arrays are (M,)."""

    share: Floats = stored("share")
    cause: Ints = stored("cause")

    @classmethod
    def start(cls, motes: int) -> Self:
        return cls(np.zeros(motes), np.zeros(motes, np.int64))

    def note(self, missed: Bools, cause: Ints, span_slots: float) -> None:
        self.share += (missed - self.share) / (TIMED.unmet_spans * span_slots)
        # A lasting miss is forgiven as soon as a brief one, once it has ended.
        self.share = np.minimum(self.share, 2 * TIMED.unmet_share)
        self.cause = np.where(missed, cause, self.cause)

    @property
    def shortfall(self) -> Ints:
        return np.where(self.share > TIMED.unmet_share, self.cause, Shortfall.NONE)


class Scorecard:
    """Covers every mote that the gateway steers, commanded ones too."""

    def __init__(self, site: Site, ledger: Ledger) -> None:
        motes, self._site, self._ledger = len(site.motes), site, ledger
        self._steered = site.control != Control.NONE
        self._tolerance = np.array([each.tolerance or np.inf for each in site.quantities])
        self._recent = Spending.start(motes)
        self._lasting = Spending.start(motes)
        self._misses = Misses.start(motes)
        self.rival = TimerRival(np.flatnonzero(self._steered), len(site.quantities), site.network.slot_s)
        self._sending = np.zeros(motes, bool)
        self.restart()

    @property
    def parts(self) -> dict[str, Learnt]:
        """What it keeps, by the keys of a checkpoint."""
        return {"recent_spending": self._recent, "spending": self._lasting, "misses": self._misses}

    @property
    def rate(self) -> Floats:
        """(M,): packets a slot, of late."""
        return self._recent.rate

    @property
    def shortfall(self) -> Ints:
        """(M,): a `Shortfall`."""
        return self._misses.shortfall

    def restart(self) -> None:
        """Count from the ledger's present totals."""
        self._packets = self._ledger.columns.packets.copy()
        self._spent_j = self._ledger.columns.spent_j.copy()

    def count(self, sent: Floats, slots: float, value: Floats, std: Floats) -> None:
        """Take so many slots: uplinks `sent`, (M,), and estimates, (M, Q), NaN for a mote that is gone."""
        columns, slot_s = self._ledger.columns, self._site.network.slot_s
        packets = np.where(self._site.commanded, columns.packets - self._packets, sent)
        spent_j = columns.spent_j - self._spent_j
        self.restart()
        self._recent.add(packets, spent_j, slots, max(TIMED.rate_slots, 3600 / slot_s))
        if self._steered.any():
            self._lasting.add(packets, spent_j, slots, self.rival.memory_slots)
            self._sending = self._steered & np.isfinite(value).any(axis=1) & (columns.packets > 0)
            sample = self.rival.motes
            value = np.where(self._sending[sample, None], value[sample], np.nan)
            self.rival.watch(value, np.where(np.isnan(value), np.nan, std[sample] ** 2))

    def judge(self, std: Floats, cause: Ints, reason: Ints, span_slots: float) -> None:
        """Hold error bars, (M, Q), against the tolerance. A commanded mote's cause is its `Reason`."""
        cause = np.where(self._site.commanded, _SHORTFALL_OF_REASON[reason], cause)
        self._misses.note((std > TIMED.unmet_margin * self._tolerance).any(axis=1), cause, span_slots)

    def savings(self) -> tuple[float, float, float]:
        """Packets an hour, of the site and of a timer with the same error; and the joules a day saved."""
        site, sending, period = self._site, self._sending, self.rival.period_slots()
        timer_j = (site.network.overhead_j + site.sense_j)[sending].sum() / period
        saved_j = timer_j - self._lasting.pace_j[sending].sum()
        slots_an_hour = 3600 / site.network.slot_s
        sent, timer = self._lasting.rate[sending].sum(), sending.sum() / period
        return float(sent * slots_an_hour), float(timer * slots_an_hour), float(saved_j * 24 * slots_an_hour)
