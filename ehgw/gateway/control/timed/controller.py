"""Follows and steers the motes that time themselves."""

import json
from collections.abc import Sequence

import numpy as np

from ehgw.devices import DeviceReading
from ehgw.fusion.evidence import NO_SILENCE, Silence
from ehgw.fusion.tracker import Fused
from ehgw.gateway.checkpoint import Parts
from ehgw.gateway.control.timed.listener import Listener
from ehgw.gateway.control.timed.rulebook import RuleBook
from ehgw.gateway.control.timed.scorecard import Scorecard
from ehgw.gateway.control.timed.steering import Steering
from ehgw.gateway.control.timed.view import TimedView
from ehgw.gateway.inbox import Packet
from ehgw.gateway.intake import Intake
from ehgw.gateway.ledger import Arrivals
from ehgw.gateway.site import Site
from ehgw.gateway.timetable import SlotTimes
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.snapshot import Learnt
from ehgw.planning.pacing.terms import Moves, Shortfall
from ehgw.wire.messages import Publish


class TimedControl:
    """When a slot ends, call `listen`, then fuse, then call `plan`."""

    def __init__(self, site: Site, intake: Intake) -> None:
        self._site, self._intake, self._book = site, intake, RuleBook(site)
        self._listener = Listener(site, self._book)
        self._steering = Steering(site, intake, self._book, self._listener)
        self._scorecard = Scorecard(site, intake.ledger)
        self._moves: list[Moves] = []
        self._sent, self._slots = np.zeros(len(site.motes)), 1.0
        self._last_s, self._was_down = np.nan, False
        """When the last slot began, and whether the gateway has been stopped since."""
        self.triggered = site.on_change
        """(M,): whose uplinks in this slot were sent because a reading had changed."""

    def hear_device(self, reading: DeviceReading, site_s: float) -> None:
        self._steering.setter.heard(reading, site_s)

    def listen(self, slot: SlotTimes, packets: Sequence[Packet], *, connected: bool) -> list[Silence]:
        """Take the slot's packets; return what silence says of each quantity, by the site's rows."""
        site, listener, screen = self._site, self._listener, self._intake.screen
        slots = float(np.fmax(np.round((slot.site_s - self._last_s) / site.network.slot_s), 1.0))
        deaf_slots = (slots - 1) * self._was_down if connected else slots
        self._last_s, self._was_down, self._slots = slot.site_s, False, slots - deaf_slots
        if site.commanded.all():
            return [NO_SILENCE] * len(site.quantities)
        self.triggered = site.on_change | np.isfinite(self._book.followed.threshold).any(axis=1)
        listener.pass_time(slots, deaf_slots)
        self._moves, self._sent = listener.hear(packets, slot.site_s)
        listener.judge(self._steering.setter.longest_s)
        self._intake.ledger.expect_checks(self._book.sensing_slots * site.network.slot_s)
        return listener.silence(
            self._can_pay(slot.number) & connected, (screen.failed | screen.out_of_range).T
        )

    def plan(
        self, slot: SlotTimes, fused: Sequence[Fused], arrivals: Arrivals, reason: Ints, *, connected: bool
    ) -> list[Publish]:
        """New rules and downlinks, given each quantity's estimate, and each commanded mote's `Reason`."""
        steering, pacer, publishes = self._steering, self._steering.pacer, []
        value, std, change, noise = self._by_mote(fused)
        if steering.terms.paced.any():
            if steering.pace is None:
                known = np.stack(
                    [each.members & each.model.known[each.places] for each in self._site.quantities], 1
                )
                pacer.assume(np.where(known, change, np.nan), noise)
            steering.learn(slot.number, self._slots, self._moves, self._sent, change, arrivals)
            if steering.terms.has_tolerance:
                believed = self._can_pay(slot.number) & ~self._listener.overdue
                threshold = np.where(believed[:, None], self._book.followed.threshold, np.nan)
                pacer.reach.watch(std**2, noise, threshold, 1 / pacer.span_slots)
            publishes = steering.publishes(slot, connected=connected)
        value[self._listener.overdue] = np.nan
        self._scorecard.count(self._sent, self._slots, value, std)
        if steering.terms.has_tolerance:
            self._scorecard.judge(std, self._causes(slot.number, noise), reason, pacer.span_slots)
        return publishes

    def retained(self) -> list[Publish]:
        """The rules in force, for a broker that may have lost them."""
        return self._book.publishes(
            np.flatnonzero(self._steering.terms.by_rule & (self._book.ids.offered > 0))
        )

    def view(self) -> TimedView:
        site, steering, book, card = self._site, self._steering, self._book, self._scorecard
        slot_s, rules, contact = site.network.slot_s, book.offered, self._listener.contact
        wanted = steering.pace.rules.interval_slots if steering.pace else np.nan
        per_hour = card.rate * 3600 / slot_s
        sent_per_hour, timer_per_hour, saved_j_per_day = card.savings()
        return TimedView(
            overdue=self._listener.overdue.copy(),
            rule_state=book.state,
            rule_id=book.ids.offered.copy(),
            check_s=rules.check_slots * slot_s,
            interval_s=np.where(steering.terms.by_timer, wanted, rules.interval_slots) * slot_s,
            threshold=rules.threshold.T.copy(),
            trend=np.where(np.isnan(rules.threshold), np.nan, rules.trend).T,
            devices=steering.setter.view(),
            uplinks=self._intake.ledger.columns.packets.copy(),
            uplinks_per_hour=per_hour,
            spacing_s=contact.usual_slots * slot_s,
            loss=np.where(contact.gaps > 0, contact.loss, np.nan),
            shortfall=card.shortfall,
            used_per_hour=float(per_hour[steering.terms.paced].sum()),
            budget_per_hour=site.uplinks_per_hour or np.inf,
            sent_per_hour=sent_per_hour,
            timer_per_hour=timer_per_hour,
            saved_j_per_day=saved_j_per_day,
        )

    def snapshot(self) -> Parts:
        learnt: Snapshot = {"last_s": np.array(self._last_s), "slot_s": np.array(self._site.network.slot_s)}
        learnt["wording"] = self._wording
        for key, part in self._parts.items():
            learnt |= part.snapshot(key)
        parts = {"timed": learnt, "timed.rival": self._scorecard.rival.snapshot()}
        if self._steering.terms.paced.any():
            parts |= {
                "timed.harvest": self._steering.harvest.snapshot(),
                "timed.setter": self._steering.setter.snapshot(),
            }
        return parts

    def restore(self, parts: Parts, rows: Ints, columns: Ints, *, trusted: bool) -> None:
        """Mote i was `rows[i]` and quantity q was `columns[q]`, or -1 if new."""
        steering, learnt = self._steering, parts.get("timed", {})
        steering.setter.restore(parts.get("timed.setter", {}), rows, clean=trusted)
        self._scorecard.restart()
        if learnt.get("slot_s") != self._site.network.slot_s:  # all that is learnt is counted in slots
            return
        self._last_s, self._was_down = float(learnt["last_s"]), True
        # Where a rule would now be written otherwise, its id cannot stand, and every mote gets a new one.
        same_wording = np.array_equal(learnt.get("wording", []), self._wording)
        rule_rows = np.where(steering.terms.by_rule & same_wording, rows, -1)
        for key, part in self._parts.items():
            mine = _with_columns(learnt, part.snapshot(key), columns)
            part.restore(key, mine, rule_rows if key in self._book.parts else rows)
        if steering.harvest.fits(harvest := parts.get("timed.harvest", {})):
            steering.harvest.restore(harvest, rows)
        if same_wording:
            self._scorecard.rival.restore(parts.get("timed.rival", {}))
        self._listener.judge(steering.setter.longest_s)

    @property
    def _parts(self) -> dict[str, Learnt]:
        """Only what this site has a use for, by the keys of a checkpoint."""
        parts = self._scorecard.parts | ({} if self._site.commanded.all() else self._listener.parts)
        return parts | (self._book.parts | self._steering.parts if self._steering.terms.paced.any() else {})

    @property
    def _wording(self) -> Ints:
        """The settings, beside a rule's own terms, that decide what its message says."""
        site = self._site
        text = json.dumps([site.period_s, site.names_quantities, *site.quantity_index])
        return np.frombuffer(text.encode(), np.uint8)

    def _can_pay(self, slot: int) -> Bools:
        """(M,): who can send even if it has harvested nothing. One that never tells its store is believed."""
        ledger = self._intake.ledger
        return ~ledger.reported | (ledger.spendable_j(slot) >= self._site.network.overhead_j)

    def _by_mote(self, fused: Sequence[Fused]) -> Floats:
        """(4, M, Q): value, std, and the variances of a slot's change and of noise. A guess is no value."""
        table = np.full((4, len(self._site.motes), len(fused)), np.nan)
        for place, (quantity, each) in enumerate(zip(self._site.quantities, fused, strict=True)):
            value = np.where(each.guessed, np.nan, each.value)
            table[:, quantity.rows, place] = value, each.std, each.change_variance, each.noise_variance
        return table

    def _causes(self, slot: int, noise_variance: Floats) -> Ints:
        """(M,): the `Shortfall` to blame, should a mote that times itself be outside its tolerance now."""
        steering, listener = self._steering, self._listener
        terms, limit = steering.terms, steering.pace.limit if steering.pace else Shortfall.NONE
        causes = [
            (~self._can_pay(slot), Shortfall.ENERGY),
            (listener.overdue | np.isnan(listener.contact.quiet_slots), Shortfall.SILENT),
            (~steering.steerable, Shortfall.UNCONTROLLED),
            (terms.by_timer & (noise_variance > terms.tolerance**2).any(axis=1), Shortfall.NOISE),
            (terms.paced & (limit != Shortfall.NONE), limit),
        ]
        applies, shortfalls = zip(*causes, strict=True)
        shortfall: Ints = np.select(applies, shortfalls, Shortfall.DOWNLINK)
        return shortfall


def _with_columns(saved: Snapshot, fresh: Snapshot, columns: Ints) -> Snapshot:
    """The `saved` arrays under `fresh`'s keys, with a column for each quantity. A new one is fresh."""
    return {
        key: np.where(columns >= 0, saved[key][:, columns], array[:1])
        if array.ndim == 2 and len(array)
        else saved[key]
        for key, array in fresh.items()
        if key in saved and (len(array) if array.ndim else True)
    }
