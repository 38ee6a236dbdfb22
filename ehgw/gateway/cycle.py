"""The slot cycle: hear messages, command, fuse, publish."""

import math
from typing import NamedTuple

import numpy as np

from ehgw.devices import DeviceReading
from ehgw.gateway.checkpoint import Checkpoint
from ehgw.gateway.control.command.controller import CommandControl
from ehgw.gateway.control.command.scheduler import Decide, without_deadline
from ehgw.gateway.control.timed.controller import TimedControl
from ehgw.gateway.estimate import estimate_publishes
from ehgw.gateway.estimator import Estimator
from ehgw.gateway.events import Dropped, Output, SlotBegan, SlotRecord
from ehgw.gateway.intake import Intake
from ehgw.gateway.ledger import Arrivals
from ehgw.gateway.router import Content, Router
from ehgw.gateway.site import Site
from ehgw.gateway.throttle import Throttle
from ehgw.gateway.timetable import Moment, SlotTimes, Timetable
from ehgw.gateway.view import MoteViews, view_of
from ehgw.wire.messages import MessageError, Publish, Report, Sync, Telemetry, Uplink


class _OpenSlot(NamedTuple):
    times: SlotTimes
    arrivals: Arrivals
    connected: bool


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
        self.site = site
        self._timetable = Timetable(first_slot, monotonic_s, site.network.slot_s, site.speedup)
        self._router, self._intake, self._estimator = Router(site, throttle), Intake(site), Estimator(site)
        self._commands = CommandControl(site, self._intake.ledger, self._intake.screen, decide)
        self._timed = TimedControl(site, self._intake)
        self._open: _OpenSlot | None = None
        self._skipped = 0

    @property
    def between_slots(self) -> bool:
        return self._open is None

    @property
    def has_sleepers(self) -> bool:
        return bool(self._intake.ledger.sleepers.any())

    @property
    def device_filters(self) -> dict[str | None, tuple[str, ...]]:
        """The topics of other stacks to subscribe to, by broker; None is the site's own."""
        return self._router.devices.filters

    @property
    def next_slot(self) -> int:
        return self._timetable.next_slot

    @property
    def next_slot_s(self) -> float:
        return self._timetable.next_slot_s

    @property
    def next_due_s(self) -> float:
        return self._open.times.closes_s if self._open else self.next_slot_s

    def tick(
        self, monotonic_s: float, unix_s: float, *, connected: bool = True, planning_s: float = 0.0
    ) -> Output:
        """Do what is due. Without a connection no mote is commanded, so none is charged or blamed.

        `planning_s` is how long the host expects this call to take: a radio must still be on after it.
        """
        output = Output()
        if self._open and monotonic_s >= self.next_due_s:
            output += self._end(self._open)
        if self._open is None and monotonic_s >= self.next_slot_s:
            missed = self._timetable.skip_missed(monotonic_s)
            self._skipped += missed
            self._estimator.unseen_s += missed * self.site.network.slot_s
            if monotonic_s >= self.next_slot_s:
                slot = self._timetable.begin(monotonic_s, unix_s)
                output += self._begin(slot, monotonic_s + planning_s, connected)
        return output + self._end_if_complete()

    def receive(
        self,
        topic: str,
        payload: bytes,
        monotonic_s: float,
        unix_s: float = math.nan,
        *,
        retained: bool = False,
        broker: str | None = None,
    ) -> Output:
        """Take a message from a broker, by default the site's own. What is wrong with it gives an event."""
        output, now = Output(), self._timetable.moment(monotonic_s)
        try:
            faults = []
            for mote, content in self._router.route(
                topic, payload, now, unix_s, retained=retained, broker=broker
            ):
                faults += self._take(mote, content, payload, now, retained=retained)
                if isinstance(content, Telemetry) and content.listen_s is not None and not retained:
                    output.publishes += self._sync(mote, now)
        except MessageError as fault:
            faults = [fault]
        if faults:
            output.events.append(Dropped(faults[0].reason, topic, str(faults[0])))
        return output + self._end_if_complete() if self._open else output

    def finish_slot(self) -> Output:
        """End the slot in flight before its time. Those who have not answered yet are not blamed."""
        return self._end(self._open, early=True) if self._open else Output()

    def retained(self) -> list[Publish]:
        """What to publish again on each connection, since the broker may have lost it."""
        return self._timed.retained()

    def view(self, monotonic_s: float) -> MoteViews:
        now = self._timetable.moment(monotonic_s)
        return view_of(
            self.site, now, self._intake, self._estimator, self._commands, self._timed, self._router.devices
        )

    def checkpoint(self) -> Checkpoint:
        cycle = {
            "heard_ago_s": self.next_slot_s - self._intake.heard_s,
            "unseen_s": np.array(self._estimator.unseen_s),
            "site_s": np.array(self._timetable.moment(self.next_slot_s).site_s),
        }
        parts = {"cycle": cycle}
        for part in (self._intake, self._estimator, self._commands, self._timed):
            parts |= part.snapshot()
        return Checkpoint(self.site.motes, parts, tuple(self.site.quantity_index))

    def restore(self, checkpoint: Checkpoint, downtime_s: float, *, trusted: bool) -> None:
        """Carry on from a checkpoint whose next slot was due `downtime_s` of site time before our first.

        It is `trusted` if nothing can have been published since it was taken.
        """
        parts, cycle = checkpoint.parts, checkpoint.parts.get("cycle", {})
        rows, columns = checkpoint.rows(self.site.motes), checkpoint.columns(tuple(self.site.quantity_index))
        self._intake.restore(parts, rows, columns, trusted=trusted)
        self._estimator.restore(parts, rows, columns)
        self._commands.restore(parts, rows)
        self._timed.restore(parts, rows, columns, trusted=trusted)
        if "site_s" in cycle:
            self._timetable.first_site_s = float(cycle["site_s"]) + downtime_s
        if "heard_ago_s" in cycle:
            ago_s = np.append(cycle["heard_ago_s"], np.nan)[rows] + downtime_s / self.site.speedup
            self._intake.heard_s = self.next_slot_s - ago_s
        self._estimator.unseen_s = float(cycle.get("unseen_s", 0.0)) + downtime_s
        if downtime_s:
            self._intake.ledger.sit_out(downtime_s)

    def _take(
        self, mote: int, content: Content, payload: bytes, now: Moment, *, retained: bool
    ) -> list[MessageError]:
        match content:
            case DeviceReading():
                self._timed.hear_device(content, now.site_s)
                return self._intake.take_device(content, now)
            case Uplink() if retained:
                return self._intake.take_retained(mote, content, now)
            case Uplink():
                faults = self._intake.take_uplink(mote, content, payload, now)
            case Report():
                faults = self._intake.take_report(mote, content, payload, now)
            case _:
                faults = self._commands.take_answer(mote, content, now.site_s)
        self._intake.heard_s[mote] = now.monotonic_s
        return faults

    def _begin(self, slot: SlotTimes, sent_s: float, connected: bool) -> Output:
        forecasts, arrivals = self._estimator.predict(slot), self._intake.ledger.begin_slot()
        commands = self._commands.begin(slot, forecasts, arrivals, sent_s=sent_s, connected=connected)
        began = SlotBegan(slot.number, slot.lateness_s, self._skipped, self._commands.fallback)
        self._open, self._skipped = _OpenSlot(slot, arrivals, connected), 0
        return Output(commands, [began])

    def _end_if_complete(self) -> Output:
        return self._end(self._open) if self._open and self._commands.round.complete else Output()

    def _end(self, ending: _OpenSlot, *, early: bool = False) -> Output:
        self._open = None
        slot, answers, packets = ending.times, self._commands.round, self._intake.inbox.take()
        observations = [answers.observations(place) for place in range(len(self.site.quantities))]
        silences = self._timed.listen(slot, packets, connected=ending.connected)
        record = SlotRecord(
            slot=slot.number,
            unix_s=slot.unix_s,
            motes=self.site.motes,
            power_w={mote: command.power_w for mote, command in answers.commands.items()},
            sample_interval_s=next((each.sample_interval_s for each in answers.commands.values()), 0.0),
            quantities=self._estimator.update(slot, observations, packets, self._timed.triggered, silences),
            uplinks=sum(packet.sent > 0 for packet in packets),
        )
        self._commands.end(slot, early=early)
        fused = self._estimator.fused
        reason = self._commands.decision.reason
        settings = self._timed.plan(slot, fused, ending.arrivals, reason, connected=ending.connected)
        return Output(settings + estimate_publishes(self.site, record, fused), [record])

    def _sync(self, mote: int, now: Moment) -> list[Publish]:
        """Tell a commanded mote that turns its radio off when to wake."""
        if not self.site.commanded[mote]:
            return []
        wait_s = self._timetable.start_s(now.slot + 1) - now.monotonic_s
        sync = Sync(next_slot_in_s=round(wait_s, 6), slot_s=self.site.period_s)
        return [Publish(self.site.topics.mote(self.site.motes[mote], "sync"), sync.to_json())]
