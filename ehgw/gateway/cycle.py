"""The slot cycle: hear messages, command, fuse, publish."""

import numpy as np

from ehgw.fusion.tracker import Tracker
from ehgw.gateway.checkpoint import Checkpoint
from ehgw.gateway.control.command.controller import CommandControl
from ehgw.gateway.control.command.scheduler import Decide, without_deadline
from ehgw.gateway.estimate import estimate_json
from ehgw.gateway.events import Dropped, Output, SlotBegan, SlotRecord
from ehgw.gateway.ledger import Ledger
from ehgw.gateway.router import Router
from ehgw.gateway.site import Site
from ehgw.gateway.throttle import Throttle
from ehgw.gateway.timetable import SHARES, SlotTimes, Timetable
from ehgw.gateway.view import MoteViews, mote_states
from ehgw.wire.messages import MessageError, Publish, Report, Sync


class Gateway:
    """One site's gateway. Slot `first_slot` begins at `monotonic_s`; call `tick` at every `next_due_s`."""

    def __init__(
        self,
        site: Site,
        first_slot: int,
        monotonic_s: float,
        *,
        decide: Decide = without_deadline,
        throttle: Throttle | None = None,
    ) -> None:
        motes, slot_s, samples = len(site.motes), site.network.slot_s, site.samples_per_slot
        self.site = site
        self._timetable = Timetable(first_slot, monotonic_s, site.period_s)
        self._router, self._ledger = Router(site, throttle), Ledger(site)
        self._tracker = Tracker(site.model, slot_s, samples, SHARES.sampling * slot_s / samples)
        self._commands = CommandControl(site, self._ledger, decide)
        self._open: SlotTimes | None = None
        self._skipped = 0
        self._unseen_s = 0.0
        """Model time, in skipped slots and downtime, that the tracker has yet to be told of."""
        self._listening, self._stuck = np.ones(motes, bool), np.zeros(motes, bool)
        self._heard_s = np.full(motes, np.nan)

    @property
    def between_slots(self) -> bool:
        return self._open is None

    @property
    def has_sleepers(self) -> bool:
        return bool(self._ledger.sleepers.any())

    @property
    def next_slot(self) -> int:
        return self._timetable.next_slot

    @property
    def next_slot_s(self) -> float:
        return self._timetable.next_slot_s

    @property
    def next_due_s(self) -> float:
        return self._open.closes_s if self._open else self.next_slot_s

    def tick(
        self, monotonic_s: float, unix_s: float, *, connected: bool = True, planning_s: float = 0.0
    ) -> Output:
        """Do what is due. Without a connection no mote is commanded, so none is charged or blamed.

        `planning_s` is how long the host expects this call to take: a radio must still be on after it.
        """
        output = Output()
        if self._open and monotonic_s >= self._open.closes_s:
            output += self._end(self._open)
        if self._open is None and monotonic_s >= self.next_slot_s:
            missed = self._timetable.skip_missed(monotonic_s)
            self._skipped += missed
            self._unseen_s += missed * self.site.network.slot_s
            if monotonic_s >= self.next_slot_s:
                self._listening = self._ledger.listening(monotonic_s + planning_s)
                output += self._begin(self._timetable.begin(monotonic_s, unix_s), connected)
        return output + self._end_if_complete()

    def receive(self, topic: str, payload: bytes, monotonic_s: float, *, retained: bool = False) -> Output:
        """Take a message from the broker. A bad one only gives a `Dropped` event."""
        output = Output()
        try:
            mote, content = self._router.route(topic, payload, monotonic_s, retained=retained)
            if isinstance(content, Report):
                output.publishes += self._take_report(mote, content, monotonic_s)
            else:
                self._commands.take_answer(mote, content)
            self._heard_s[mote] = monotonic_s
        except MessageError as error:
            output.events.append(Dropped(error.reason, topic, str(error)))
        return output + self._end_if_complete()

    def finish_slot(self) -> Output:
        """End the slot in flight before its time. Those who have not answered yet are not blamed."""
        return self._end(self._open, early=True) if self._open else Output()

    def view(self, monotonic_s: float) -> MoteViews:
        ago_s = monotonic_s - self._heard_s
        attendance, decision = self._commands.attendance, self._commands.decision
        return MoteViews(
            state=mote_states(self.site, ago_s, self._listening, self._stuck, attendance, decision),
            rival=decision.rival,
            stored_j=np.maximum(self._ledger.balance_j, 0.0),
            heard_ago_s=ago_s,
            failing_since_unix_s=attendance.failing_since_unix_s.copy(),
        )

    def checkpoint(self) -> Checkpoint:
        cycle = {"heard_ago_s": self.next_slot_s - self._heard_s, "unseen_s": np.array(self._unseen_s)}
        parts = {"cycle": cycle, "ledger": self._ledger.snapshot(), "tracker": self._tracker.snapshot()}
        return Checkpoint(self.site.motes, parts | self._commands.snapshot())

    def restore(self, checkpoint: Checkpoint, downtime_s: float, *, trusted: bool) -> None:
        """Carry on from a checkpoint whose next slot was due `downtime_s` of model time before our first.

        It is `trusted` if no command can have gone out since it was taken.
        """
        parts, rows = checkpoint.parts, checkpoint.rows(self.site.motes)
        self._ledger.restore(parts.get("ledger", {}), rows)
        self._tracker.restore(parts.get("tracker", {}), rows)
        self._commands.restore(parts, rows)
        cycle = parts.get("cycle", {})
        if "heard_ago_s" in cycle:
            ago_s = cycle["heard_ago_s"][rows] + downtime_s / self.site.speedup
            self._heard_s = np.where(rows >= 0, self.next_slot_s - ago_s, np.nan)
        self._unseen_s = float(cycle.get("unseen_s", 0.0)) + downtime_s
        if downtime_s:
            self._ledger.sit_out(downtime_s)
        if not trusted:
            self._ledger.distrust()

    def _begin(self, slot: SlotTimes, connected: bool) -> Output:
        forecast = self._tracker.predict(self._unseen_s + self.site.network.slot_s)
        commands = self._commands.begin(slot, forecast, self._listening & connected)
        began = SlotBegan(slot.number, slot.lateness_s, self._skipped, self._commands.fallback)
        self._open, self._skipped, self._unseen_s = slot, 0, 0.0
        return Output(commands, [began])

    def _end_if_complete(self) -> Output:
        return self._end(self._open) if self._open and self._commands.round.complete else Output()

    def _end(self, slot: SlotTimes, *, early: bool = False) -> Output:
        self._open, answers = None, self._commands.round
        fused = self._tracker.update(answers.heard)
        self._commands.end(slot, early=early)
        self._stuck = fused.stuck
        record = SlotRecord(
            slot=slot.number,
            unix_s=slot.unix_s,
            motes=self.site.motes,
            power_w={mote: command.power_w for mote, command in answers.commands.items()},
            samples={each.mote: each.values for each in answers.heard if not fused.refused[each.mote]},
            sample_interval_s=next((each.sample_interval_s for each in answers.commands.values()), 0.0),
            distortion=float(fused.distortion),
            value=fused.value,
            std=fused.std,
        )
        return Output([Publish(self.site.topics.estimate, estimate_json(record, fused.source))], [record])

    def _take_report(self, mote: int, report: Report, monotonic_s: float) -> list[Publish]:
        site, slot = self.site, self._timetable.slot_at(monotonic_s)
        self._ledger.report(mote, report, slot, monotonic_s)
        if report.listen_s is None:
            return []
        wait_s = self._timetable.start_s(slot + 1) - monotonic_s
        sync = Sync(next_slot_in_s=round(wait_s, 6), slot_s=site.period_s)
        return [Publish(site.topics.mote(site.motes[mote], "sync"), sync.to_json())]
