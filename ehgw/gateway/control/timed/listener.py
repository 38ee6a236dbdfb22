"""From the uplinks that came, and those that did not, to what silence says and who is overdue."""

from collections.abc import Sequence

import numpy as np

from ehgw.fusion.evidence import NO_SILENCE, Silence
from ehgw.gateway.control.timed.contact import Contact
from ehgw.gateway.control.timed.mirror import Mirror
from ehgw.gateway.control.timed.rounds import in_rounds
from ehgw.gateway.control.timed.rulebook import RuleBook
from ehgw.gateway.control.timed.settings import TIMED
from ehgw.gateway.inbox import Packet
from ehgw.gateway.site import Control, Site
from ehgw.model.arrays import Bools, Floats
from ehgw.model.snapshot import Learnt
from ehgw.planning.pacing.terms import Moves


class Listener:
    """Each slot, call `pass_time`, `hear` and `silence`, in this order."""

    def __init__(self, site: Site, book: RuleBook) -> None:
        self._site, self._book, self._by_rule = site, book, site.control == Control.RULE
        self._on_change = site.on_change & ~self._by_rule & ~site.commanded
        self._needs_mirror = bool((site.on_change | self._by_rule | (site.control == Control.INTERVAL)).any())
        self.contact, self._mirror = Contact.start(len(site.motes)), Mirror.start(*book.offered.trend.shape)
        self.overdue = np.zeros(len(site.motes), bool)
        self._passed_slots = 1.0

    @property
    def parts(self) -> dict[str, Learnt]:
        """What it has learnt, by the keys of a checkpoint."""
        return {"contact": self.contact, "mirror": self._mirror}

    def pass_time(self, slots: float, deaf_slots: float) -> None:
        """So many slots have passed, and in some of them nothing could have reached the gateway."""
        self._passed_slots = slots
        self.contact.quiet_slots += slots - deaf_slots
        if self._needs_mirror:
            self._mirror.age_slots += slots
            self._mirror.deaf_slots += deaf_slots

    def hear(self, packets: Sequence[Packet], now_s: float) -> tuple[list[Moves], Floats]:
        """Take a slot's packets; return the gaps that they end, and how many packets each mote sent, (M,)."""
        site, moves = self._site, []
        live = [packet for packet in packets if packet.sent]
        sent = np.bincount([packet.mote for packet in live], minlength=len(site.motes)).astype(np.float64)
        for uplinks in in_rounds(live, len(site.quantities), site.network.slot_s):
            counts = self.contact.hear(uplinks)
            sent[uplinks.motes] += np.minimum(counts - 1, TIMED.most_lost)
            if self._needs_mirror:
                moves.append(
                    self._mirror.hear(uplinks, counts, self._book.followed, now_s, site.network.slot_s)
                )
                self._book.hear(uplinks.motes, uplinks.rule * self._by_rule[uplinks.motes])
        return moves, sent

    def judge(self, device_interval_s: Floats) -> None:
        """Find who is overdue, given the interval that each device has been told, (M,), or NaN."""
        site, book, slot_s = self._site, self._book, self._site.network.slot_s
        followed = book.followed.interval_slots
        # The packet in which it took up a longer interval may be the one that was lost.
        offered = np.where(self.contact.loss > TIMED.false_alarms, book.offered.interval_slots, np.nan)
        interval = np.where(
            self._by_rule, np.maximum(followed, np.fmax(offered, 0)), device_interval_s / slot_s
        )
        least_s = np.where(self._on_change, TIMED.on_change_s, (self.contact.gaps < 2) * TIMED.unknown_s)
        least_s = np.where(
            np.isfinite(site.max_interval_s), TIMED.spacings * site.max_interval_s, least_s
        ).clip(max=least_s)
        self.overdue = self.contact.overdue(interval, self._by_rule, least_s / slot_s) & ~site.commanded

    def silence(self, can_pay: Bools, faulty: Bools) -> list[Silence]:
        """Each quantity's new silence, given who surely `can_pay`, (M,), and `faulty` sensors, (M, Q)."""
        if not (self._by_rule | self._on_change).any():
            return [NO_SILENCE] * len(self._site.quantities)
        mirror, followed, passed = self._mirror, self._book.followed, self._passed_slots
        expected, width, since_check = mirror.band(followed)
        age, interval = mirror.age_slots, followed.interval_slots[:, None]
        # A quantity that the last uplink left out is older than the mote's timer.
        in_step = age == np.fmin.reduce(age, axis=1, keepdims=True)
        checked = (since_check < passed) & (since_check < age) & (age < interval) & in_step & can_pay[:, None]
        lapse = interval * (1 + TIMED.clock_error) + TIMED.grace_slots
        lapsed = (age > lapse) & (age - passed <= lapse)

        if self._on_change.any():
            rows, resolution = self._on_change, mirror.resolution
            resolution = np.where(np.isnan(resolution), np.fmin.reduce(resolution, axis=0), resolution)
            resolution = np.where(np.isnan(resolution), _last_digit(mirror.last), resolution)
            expected[rows], since_check[rows] = mirror.last[rows], 0.0
            width[rows] = resolution[rows] / 2
            checked[rows] = (age > 0)[rows] & ~self.overdue[rows, None]
            lapsed[rows] = self.overdue[rows, None]

        confidence = self._confidence()[:, None]
        vouched = checked & ~faulty & (confidence > TIMED.least_confidence)
        confidence = confidence * vouched
        told = (vouched | lapsed) & np.isfinite(expected + width)
        age_s = since_check * self._site.network.slot_s
        return [
            Silence(motes, *(each[motes, place] for each in (expected, width, age_s, confidence)))
            for place, motes in enumerate(map(np.flatnonzero, told.T))
        ]

    def _confidence(self) -> Floats:
        """(M,): the chance that nothing was lost since the last uplink. The root is for bursts."""
        contact = self.contact
        spacing = np.fmax(contact.usual_slots, 1.0)
        return np.exp(
            -contact.loss * np.sqrt(contact.quiet_slots / spacing) - self._mirror.deaf_slots / spacing
        )


def _last_digit(values: Floats) -> Floats:
    """The place of each value's third significant digit: a guess at a resolution that has not shown yet."""
    place: Floats = 10 ** (np.floor(np.log10(np.abs(values).clip(min=1.0))) - 2)
    return place
