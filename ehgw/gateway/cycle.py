"""The slot cycle: plan and command, collect the answers, fuse and publish."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from ehgw.fusion.tracker import Forecast, Tracker
from ehgw.gateway import slot as slots
from ehgw.gateway.attendance import Attendance
from ehgw.gateway.checkpoint import Checkpoint
from ehgw.gateway.events import Counters, Dropped, Event, SlotBegan
from ehgw.gateway.ledger import Ledger, usable
from ehgw.gateway.scheduler import Decide, lend_spare_channels, schedule, without_deadline
from ehgw.gateway.site import CLOSING, PLANNING, SAMPLING, Site
from ehgw.gateway.slot import OpenSlot
from ehgw.gateway.view import MoteViews, mote_states
from ehgw.model.arrays import Bools, Ints, Snapshot
from ehgw.planning.policy import Decision, Reason, Situation
from ehgw.planning.strategies import make_policy
from ehgw.wire import codec
from ehgw.wire.messages import Command, Drop, MessageError, Publish, Report, Samples, Sync, parse

_ON_TIME = 0.05
"""A slot that starts later than this share has its timetable squeezed into what is left."""
_TOO_LATE = 0.75
"""A slot that would start later than this share is skipped."""


class _Learner(Protocol):
    def snapshot(self) -> Snapshot: ...
    def restore(self, snapshot: Snapshot, rows: Ints) -> None: ...


class Gateway:
    """One site's gateway. Slot `first_slot` begins at `monotonic_s`; call `tick` at every `next_due_s`."""

    def __init__(
        self,
        site: Site,
        first_slot: int,
        monotonic_s: float,
        *,
        observe: Callable[[Event], None] = lambda event: None,
        decide: Decide = without_deadline,
    ) -> None:
        motes, slot_s = len(site.motes), site.network.slot_s
        self.site, self.counters, self.next_slot = site, Counters(), first_slot
        self._origin = first_slot, monotonic_s
        self._observe, self._decide = observe, decide
        self._ledger, self._attendance = Ledger(site), Attendance(motes)
        self._policy = make_policy(site.strategy, usable(site.network), site.window)
        self._tracker = Tracker(
            site.model, slot_s, site.samples_per_slot, SAMPLING * slot_s / site.samples_per_slot
        )
        self._open: OpenSlot | None = None
        self._skipped = 0
        self._unseen_s = 0.0
        """Model time, in skipped slots and downtime, that the tracker has yet to be told of."""
        self._decision = Decision(np.zeros(motes), np.full(motes, Reason.UNAVAILABLE), np.full(motes, -1))
        self._listening, self._stuck = np.ones(motes, bool), np.zeros(motes, bool)
        self._heard_s = np.full(motes, np.nan)

    @property
    def between_slots(self) -> bool:
        return self._open is None

    @property
    def has_sleepers(self) -> bool:
        return bool(self._ledger.sleepers.any())

    @property
    def next_slot_s(self) -> float:
        return self._start_s(self.next_slot)

    @property
    def next_due_s(self) -> float:
        return self._open.closes_s if self._open else self.next_slot_s

    def tick(
        self, monotonic_s: float, unix_s: float, *, connected: bool = True, planning_s: float = 0.0
    ) -> list[Publish]:
        """Do what is due. Without a connection no mote is commanded, so none is charged or blamed.

        `planning_s` is how long the host expects this call to take: a radio must still be on after it.
        """
        out = self._close(self._open) if self._open and monotonic_s >= self._open.closes_s else []
        if self._open is None and monotonic_s >= self.next_slot_s:
            missed = math.floor((monotonic_s - self.next_slot_s) / self.site.period_s + 1 - _TOO_LATE)
            self.next_slot += missed
            self._skipped += missed
            self._unseen_s += missed * self.site.network.slot_s
            if monotonic_s >= self.next_slot_s:
                self._listening = self._ledger.listening(monotonic_s + planning_s)
                out += self._begin(monotonic_s, unix_s, connected)
        return out

    def receive(self, topic: str, payload: bytes, monotonic_s: float) -> list[Publish]:
        """Take a mote's message. A bad one is dropped and counted."""
        out = []
        try:
            name, kind = self.site.topics.split(topic) or (topic, "")
            if (mote := self.site.index.get(name)) is None:
                raise MessageError(Drop.UNKNOWN_MOTE, "no such mote is configured")
            if kind == "energy":
                out = self._take_report(mote, parse(Report, payload), monotonic_s)
            elif kind == "samples":
                self._take_answer(mote, parse(Samples, payload) if payload.lstrip()[:1] == b"{" else payload)
            self._heard_s[mote] = monotonic_s
        except MessageError as error:
            self._emit(Dropped(error.reason, topic, str(error)))
        if self._open and self._open.complete:
            out += self._close(self._open)
        return out

    def finish_slot(self) -> list[Publish]:
        """End the slot in flight before its time. Those who have not answered yet are not blamed."""
        return self._close(self._open, early=True) if self._open else []

    def view(self, monotonic_s: float) -> MoteViews:
        ago_s, attendance = monotonic_s - self._heard_s, self._attendance
        return MoteViews(
            state=mote_states(self.site, ago_s, self._listening, self._stuck, attendance, self._decision),
            rival=self._decision.rival,
            stored_j=np.maximum(self._ledger.balance_j, 0.0),
            heard_ago_s=ago_s,
            failing_since_unix_s=attendance.failing_since_unix_s.copy(),
        )

    def checkpoint(self) -> Checkpoint:
        parts = {name: part.snapshot() for name, part in self._learners().items()}
        cycle = {"heard_ago_s": self.next_slot_s - self._heard_s, "unseen_s": np.array(self._unseen_s)}
        return Checkpoint(self.site.motes, parts | {"cycle": cycle})

    def restore(self, checkpoint: Checkpoint, downtime_s: float, *, trusted: bool) -> None:
        """Carry on from a checkpoint whose next slot was due `downtime_s` of model time before our first.

        It is `trusted` if no command can have gone out since it was taken.
        """
        rows = checkpoint.rows(self.site.motes)
        for name, part in self._learners().items():
            if name in checkpoint.parts:
                part.restore(checkpoint.parts[name], rows)
        cycle = checkpoint.parts["cycle"]
        ago_s = cycle["heard_ago_s"][rows] + downtime_s / self.site.speedup
        self._heard_s = np.where(rows >= 0, self.next_slot_s - ago_s, np.nan)
        self._unseen_s = float(cycle["unseen_s"]) + downtime_s
        if downtime_s:
            self._ledger.sit_out(downtime_s)
        if not trusted:
            self._ledger.distrust()

    def _learners(self) -> dict[str, _Learner]:
        return {
            "ledger": self._ledger,
            "attendance": self._attendance,
            "tracker": self._tracker,
            self.site.strategy: self._policy,
        }

    def _begin(self, monotonic_s: float, unix_s: float, connected: bool) -> list[Publish]:
        site, slot, skipped = self.site, self.next_slot, self._skipped
        lateness_s = monotonic_s - self._start_s(slot)
        self.next_slot = slot + 1
        span_s = min(site.period_s, (site.period_s - lateness_s) / (1 - _ON_TIME))
        forecast = self._tracker.predict(self._unseen_s + site.network.slot_s)
        self._skipped, self._unseen_s = 0, 0.0

        commands, fallback = self._plan(slot, span_s, forecast, self._listening & connected)
        self._open = OpenSlot(slot, round(unix_s, 3), self.next_slot_s - (1 - CLOSING) * span_s, commands)
        self._emit(SlotBegan(slot, lateness_s, skipped, fallback))
        if not commands:
            return self._close(self._open)
        return [Publish(site.topics.mote(site.motes[i], "command"), c.to_json()) for i, c in commands.items()]

    def _plan(
        self, slot: int, span_s: float, forecast: Forecast, reachable: Bools
    ) -> tuple[dict[int, Command], str | None]:
        site, ledger = self.site, self._ledger
        gain, resting = ledger.channel_gain(), self._attendance.resting(slot)
        arrived_j, heard = ledger.take_arrivals()
        situation = Situation(
            slot=slot,
            prior=forecast.prior,
            stored_j=ledger.spendable_j(slot),
            arrived_j=arrived_j,
            heard=heard,
            channel_gain=gain,
            available=reachable & ~resting,
            min_power_w=slots.min_power_w(site, gain),
        )
        decision, fallback = schedule(self._policy, situation, site.window, self._decide, PLANNING * span_s)
        on_the_bench = replace(situation, available=reachable & resting)
        self._decision = lend_spare_channels(
            self._policy.network, on_the_bench, site.window, decision, self._attendance
        )

        power_w = self._decision.power_w
        commands, cost_j = (
            slots.commands(site, slot, span_s, power_w, gain, forecast),
            site.network.cost_j(power_w),
        )
        for mote in commands:
            ledger.charge(mote, slot, float(cost_j[mote]))
        return commands, fallback

    def _close(self, slot: OpenSlot, *, early: bool = False) -> list[Publish]:
        self._open = None
        # In the order of the channels, so that the order of arrival cannot change a digit.
        fused = self._tracker.update([slot.observations[i] for i in slot.commands if i in slot.observations])
        good = slot.observations.keys() | slot.declined
        self._attendance.record(slot.number, slot.unix_s, good, slot.refused, () if early else slot.silent)
        self._stuck, record = fused.stuck, slot.record(self.site, fused)
        self._emit(record)
        return [Publish(self.site.topics.estimate, slots.estimate(record, fused.source))]

    def _take_report(self, mote: int, report: Report, monotonic_s: float) -> list[Publish]:
        site, (first_slot, first_s) = self.site, self._origin
        slot = max(first_slot + math.floor((monotonic_s - first_s) / site.period_s), self.next_slot - 1)
        self._ledger.report(mote, report, slot, monotonic_s)
        if report.listen_s is None:
            return []
        sync = Sync(next_slot_in_s=round(self._start_s(slot + 1) - monotonic_s, 6), slot_s=site.period_s)
        return [Publish(site.topics.mote(site.motes[mote], "sync"), sync.to_json())]

    def _take_answer(self, mote: int, answer: Samples | bytes) -> None:
        def answers(slot: int) -> bool:
            return answer.slot == slot if isinstance(answer, Samples) else codec.is_for_slot(answer, slot)

        charge = next((c for c in reversed(self._ledger.charges(mote)) if answers(c.slot)), None)
        if charge is None:
            answers(self.next_slot)  # raises if it is no frame at all, which is the better reason
            raise MessageError(Drop.UNASKED, "no recent command has this slot")
        if charge.answered:
            raise MessageError(Drop.DUPLICATE, f"slot {charge.slot} is already answered")
        slot = self._open
        if slot is None or slot.number != charge.slot:
            self._ledger.answer(mote, charge, declined=isinstance(answer, Samples) and not answer.values)
            raise MessageError(Drop.LATE, f"slot {charge.slot} is over")
        observation = slot.read(self.site, mote, answer)
        self._ledger.answer(mote, charge, declined=observation is None)
        if observation is None:
            slot.declined.add(mote)
        else:
            slot.take(self.site, observation)

    def _start_s(self, slot: int) -> float:
        first_slot, first_s = self._origin
        return first_s + (slot - first_slot) * self.site.period_s

    def _emit(self, event: Event) -> None:
        self.counters.count(event)
        self._observe(event)
