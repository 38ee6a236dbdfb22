"""Drives the core on the real clocks, records what goes in, and passes its events to the sinks."""

import math
import time
from dataclasses import replace
from pathlib import Path

from paho.mqtt.client import MQTTMessage

from ehgw.files.config import Setup
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Dropped, SlotBegan
from ehgw.gateway.throttle import Throttle
from ehgw.service.deadline import TimedPlanner
from ehgw.service.http.board import Board
from ehgw.service.recording.recorder import Recorder
from ehgw.service.sinks import Sinks
from ehgw.service.start import Start, machine_boot
from ehgw.service.state.keeper import Keeper
from ehgw.service.state.saved import DatedCheckpoint, Saved
from ehgw.service.state.store import Store
from ehgw.service.status import Status
from ehgw.service.system.logs import log
from ehgw.wire.messages import Drop, Publish

_NOT_RECORDED = (Drop.RETAINED, Drop.FLOOD, Drop.TOO_LARGE)
"""Such messages change nothing, and could fill the recording."""


class Driver:
    def __init__(self, setup: Setup, state_dir: Path, board: Board) -> None:
        self.setup, self.throttle = setup, Throttle()
        self._next_setup: Setup | None = None
        self._planner = TimedPlanner(board.timed)
        self._planning_s = 0.0, 0.0
        self._started_s = time.monotonic()
        self._keeper = Keeper(Store(state_dir, setup.config.history.max_mb * 1e6))
        self._sinks = Sinks(self._keeper, board)
        saved = self._keeper.load()
        start = Start.by_the_clock(setup.site, saved, time.monotonic(), time.time())
        self._keeper.start(start.first_slot, setup.site.period_s)
        # A Pi's clock may resume where it stopped, so a reboot hides how long idle draw has run.
        drained = saved.learnt and saved.learnt.boot != machine_boot() and setup.site.network.idle_w.any()
        if drained or self._keeper.fault:  # a mark of a clean stop that cannot be cleared may be an old one
            start = replace(start, trusted=False)
        self._recorder = Recorder(state_dir)
        self._gateway = self._launch(start)
        resumed = "afresh" if not saved.learnt else "resumed" if start.trusted else "resumed, no stores"
        log.info(
            "started", site=setup.site.name, motes=len(setup.site.motes), slot=start.first_slot, state=resumed
        )

    @property
    def next_due_s(self) -> float:
        return self._gateway.next_due_s

    @property
    def slots(self) -> int:
        return self._sinks.counters.slots

    @property
    def has_sleepers(self) -> bool:
        return self._gateway.has_sleepers

    def receive(self, message: MQTTMessage) -> list[Publish]:
        """Give a message to the gateway, and return what it answers."""
        topic, payload, now_s = "", bytes(message.payload), time.monotonic()
        try:
            topic = message.topic
            output = self._gateway.receive(topic, payload, now_s, retained=message.retain)
        except Exception as error:  # a bug of ours, but no message may stop the daemon
            self._sinks.take([Dropped(Drop.INTERNAL_ERROR, topic, repr(error))])
            return []
        if not any(isinstance(event, Dropped) and event.reason in _NOT_RECORDED for event in output.events):
            self._recorder.message(now_s, topic, payload, output.publishes)
        self._sinks.take(output.events)
        return output.publishes

    def tick(self, connected: bool) -> list[Publish]:
        gateway, period_s = self._gateway, self.setup.site.period_s
        overslept = max(math.ceil((time.monotonic() - gateway.next_slot_s) / period_s) - 1, 0)
        self._keeper.reserve(gateway.next_slot + overslept, period_s)
        now_s, unix_s = time.monotonic(), time.time()
        before, planning_s = gateway.next_slot, min(self._planning_s)  # one slow slot says little
        output = gateway.tick(now_s, unix_s, connected=connected, planning_s=planning_s)
        sent, fell_back = (
            output.publishes,
            any(isinstance(e, SlotBegan) and e.fallback for e in output.events),
        )
        self._sinks.take(output.events)
        self._recorder.tick(now_s, unix_s, connected, planning_s, fell_back, sent)
        if gateway.next_slot != before:
            self._planning_s = self._planning_s[-1], time.monotonic() - now_s
        if not gateway.between_slots and time.monotonic() >= gateway.next_due_s:
            # Frozen while planning, so the commands are stale.
            return [message for message in sent if message.topic == gateway.site.topics.estimate]
        return sent

    def change(self, setup: Setup) -> None:
        """Takes effect when the slot in flight has ended."""
        self._next_setup = setup

    def tend(self) -> None:
        """The work that can only be done between slots."""
        self._recorder.flush()
        if not self._gateway.between_slots:
            return
        if self._next_setup or self._recorder.wants_new_part:
            self._relaunch(self._next_setup or self.setup)
        elif self._keeper.wants_checkpoint:
            self._keeper.keep(self._learnt())

    def status(self, connected: bool) -> Status:
        now_s = time.monotonic()
        return Status(
            setup=self.setup,
            monotonic_s=now_s,
            unix_s=time.time(),
            started_monotonic_s=self._started_s,
            next_slot_monotonic_s=self._gateway.next_slot_s,
            connected=connected,
            state_fault=self._keeper.fault,
            counters=self._sinks.counters.copy(),
            motes=self._gateway.view(now_s),
            last_slot=self._sinks.last_slot,
            faults=tuple(self._keeper.faults),
        )

    def finish_slot(self) -> list[Publish]:
        """Fuse whatever has come, so that a stop loses no sample."""
        output = self._gateway.finish_slot()
        self._recorder.stop(output.publishes)
        self._sinks.take(output.events)
        return output.publishes

    def close(self, *, cleanly: bool) -> None:
        self._recorder.close()
        self._keeper.stop(self._learnt() if cleanly else None, self._gateway.next_slot)

    def _learnt(self) -> DatedCheckpoint:
        due_unix_s = time.time() + self._gateway.next_slot_s - time.monotonic()
        return DatedCheckpoint(self._gateway.checkpoint(), due_unix_s, machine_boot())

    def _launch(self, start: Start) -> Gateway:
        self._recorder.begin(self.setup, start)
        return start.gateway(self.setup.site, self._planner, self.throttle)

    def _relaunch(self, setup: Setup) -> None:
        """Carry on from a checkpoint, just as a replay will."""
        old, new, learnt = self.setup.site, setup.site, self._learnt()
        start = Start(self._gateway.next_slot, self._gateway.next_slot_s, learnt.checkpoint)
        if (old.period_s, old.speedup) != (new.period_s, new.speedup):
            start = Start.by_the_clock(
                new, Saved(start.first_slot, True, learnt), time.monotonic(), time.time()
            )
        if old.motes != new.motes:
            self._sinks.last_slot = None
        self._keeper.store.max_history_bytes = setup.config.history.max_mb * 1e6
        self.setup = setup
        del self._gateway  # two filters at once would double the peak of memory
        self._gateway = self._launch(start)
        if self._next_setup:
            self._next_setup = None
            log.info("reloaded", motes=len(new.motes), strategy=new.strategy)
