"""Drives the core on the real clocks, and passes what happens to the state, the recording and the board."""

import math
import time
from dataclasses import replace
from pathlib import Path

from ehgw.files.config import Setup
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Counters, Dropped, Event, SlotBegan, SlotRecord
from ehgw.service.deadline import TimedPlanner
from ehgw.service.http.board import Board
from ehgw.service.recording.recorder import Recorder
from ehgw.service.start import Start, machine_boot
from ehgw.service.state.keeper import Keeper
from ehgw.service.state.store import DatedCheckpoint, Saved, Store
from ehgw.service.status import Status
from ehgw.service.system.logs import Warnings, log
from ehgw.wire.messages import Publish

_LOGGED_CHARACTERS = 200


class Driver:
    def __init__(self, setup: Setup, state_dir: Path, board: Board) -> None:
        self.setup, self._board = setup, board
        self._next_setup: Setup | None = None
        self._counters, self._warnings = Counters(), Warnings()
        self._planner = TimedPlanner(board.timed)
        self._planning_s = 0.0, 0.0
        self._last_slot: SlotRecord | None = None
        self._started_s = time.monotonic()
        self._keeper = Keeper(Store(state_dir, setup.config.history.max_mb * 1e6))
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
        return self._counters.slots

    @property
    def has_sleepers(self) -> bool:
        return self._gateway.has_sleepers

    def receive(self, topic: str, payload: bytes) -> list[Publish]:
        now_s = time.monotonic()
        sent = self._gateway.receive(topic, payload, now_s)
        self._recorder.message(now_s, topic, payload, sent)
        return sent

    def tick(self, connected: bool) -> list[Publish]:
        gateway, period_s = self._gateway, self.setup.site.period_s
        overslept = max(math.ceil((time.monotonic() - gateway.next_slot_s) / period_s) - 1, 0)
        self._keeper.reserve(gateway.next_slot + overslept, period_s)
        now_s, unix_s, fallbacks = time.monotonic(), time.time(), self._counters.fallbacks
        before, planning_s = gateway.next_slot, min(self._planning_s)  # one slow slot says little
        sent = gateway.tick(now_s, unix_s, connected=connected, planning_s=planning_s)
        self._recorder.tick(now_s, unix_s, connected, planning_s, self._counters.fallbacks > fallbacks, sent)
        if gateway.next_slot != before:
            self._planning_s = self._planning_s[-1], time.monotonic() - now_s
        if not gateway.between_slots and time.monotonic() >= gateway.next_due_s:
            # Frozen while planning, so the commands are stale.
            return [message for message in sent if message.topic == gateway.site.topics.estimate]
        return sent

    def observe(self, event: Event) -> None:
        self._counters.count(event)
        self._board.observe(event)
        match event:
            case SlotRecord():
                self._last_slot = event
                self._keeper.add(event)
            case SlotBegan(skipped=skipped, fallback=fallback):
                if skipped:
                    self._warnings.warn("skipped slots", times=skipped, slot=event.slot)
                if fallback:
                    self._warnings.warn("fell back to the closed form", slot=event.slot, cause=fallback)
            case Dropped(reason, topic, detail):
                topic, detail = topic[:_LOGGED_CHARACTERS], detail[:_LOGGED_CHARACTERS]
                self._warnings.warn("dropped a message", reason.value, topic=topic, detail=detail)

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
            counters=replace(self._counters, dropped=self._counters.dropped.copy()),
            motes=self._gateway.view(now_s),
            last_slot=self._last_slot,
        )

    def finish_slot(self) -> list[Publish]:
        """Fuse whatever has come, so that a stop loses no sample."""
        sent = self._gateway.finish_slot()
        self._recorder.stop(sent)
        return sent

    def close(self, *, cleanly: bool) -> None:
        self._recorder.close()
        self._keeper.stop(self._learnt() if cleanly else None, self._gateway.next_slot)

    def _learnt(self) -> DatedCheckpoint:
        due_unix_s = time.time() + self._gateway.next_slot_s - time.monotonic()
        return DatedCheckpoint(self._gateway.checkpoint(), due_unix_s, machine_boot())

    def _launch(self, start: Start) -> Gateway:
        self._recorder.begin(self.setup, start)
        return start.gateway(self.setup.site, self.observe, self._planner)

    def _relaunch(self, setup: Setup) -> None:
        """Carry on from a checkpoint, just as a replay will."""
        old, new, learnt = self.setup.site, setup.site, self._learnt()
        start = Start(self._gateway.next_slot, self._gateway.next_slot_s, learnt.checkpoint)
        if (old.period_s, old.speedup) != (new.period_s, new.speedup):
            start = Start.by_the_clock(
                new, Saved(start.first_slot, True, learnt), time.monotonic(), time.time()
            )
        if old.motes != new.motes:
            self._last_slot = None
        self._keeper.store.max_history_bytes = setup.config.history.max_mb * 1e6
        self.setup = setup
        del self._gateway  # two filters at once would double the peak of memory
        self._gateway = self._launch(start)
        if self._next_setup:
            self._next_setup = None
            log.info("reloaded", motes=len(new.motes), strategy=new.strategy)
