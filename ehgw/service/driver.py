"""Drives the core on the real clocks, records what goes in, and passes its events to the sinks."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ehgw.files.config import Setup
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Dropped, SlotBegan
from ehgw.gateway.site import Site
from ehgw.gateway.throttle import Throttle
from ehgw.service.broker.connection import BrokerMessage
from ehgw.service.deadline import TimedPlanner
from ehgw.service.faults import Fault
from ehgw.service.http.board import Board
from ehgw.service.recording.recorder import Recorder
from ehgw.service.refit.refitter import Refitter
from ehgw.service.sinks import Sinks
from ehgw.service.start import Start, machine_boot
from ehgw.service.state.keeper import Keeper
from ehgw.service.state.saved import DatedCheckpoint, Saved
from ehgw.service.state.store import Store
from ehgw.service.status import Status
from ehgw.service.system.logs import log
from ehgw.wire.messages import Drop, Publish


class Driver:
    def __init__(self, setup: Setup, state_dir: Path, board: Board) -> None:
        self._refitter = Refitter(state_dir)
        self.setup, self.throttle = self._refitter.applied_to(setup), Throttle()
        self._next_setup: Setup | None = None
        self._planner = TimedPlanner(board.timed)
        self._planning_s = 0.0, 0.0
        self._started_s = time.monotonic()
        self._keeper = Keeper(Store(state_dir, setup.config.history.max_mb * 1e6))
        self._sinks, self._recorder = Sinks(self._keeper, board), Recorder(state_dir)
        start = self._resume(self._keeper.load())
        if not start.checkpoint:  # so that even the first run's crash is known as one
            self._keeper.keep(self._learnt(), at_once=True)
        self._sinks.recall_last_slot(state_dir, setup.site)
        resumed = "afresh" if not start.checkpoint else "resumed" if start.trusted else "resumed, no stores"
        log.info(
            "started", site=setup.site.name, motes=len(setup.site.motes), slot=start.first_slot, state=resumed
        )

    @property
    def slots(self) -> int:
        return self._sinks.counters.slots

    def receive(self, message: BrokerMessage) -> list[Publish]:
        """Give a message to the gateway, and return what it answers."""
        (topic, payload, broker, retained), now_s, unix_s = message, time.monotonic(), time.time()
        try:
            output = self.gateway.receive(topic, payload, now_s, unix_s, retained=retained, broker=broker)
        except Exception as error:  # a bug of ours, but no message may stop the daemon
            self._sinks.take([Dropped(Drop.INTERNAL_ERROR, topic, repr(error))])
            return []
        self._recorder.message(now_s, unix_s, message, output)
        self._sinks.take(output.events)
        return output.publishes

    def tick(self, connected: bool) -> list[Publish]:
        """Begin or end a slot, and return what to publish."""
        sent = [answer for held in self.throttle.release() for answer in self.receive(BrokerMessage(*held))]
        gateway, period_s = self.gateway, self.setup.site.period_s
        overslept = max(math.ceil((time.monotonic() - gateway.next_slot_s) / period_s) - 1, 0)
        self._keeper.reserve(gateway.next_slot + overslept, period_s)
        now_s, unix_s = time.monotonic(), time.time()
        if not gateway.between_slots:  # only end it, however late: checkpoints and reloads need the gap
            now_s = gateway.next_due_s
        before, planning_s = gateway.next_slot, min(self._planning_s)  # one slow slot says little
        output = gateway.tick(now_s, unix_s, connected=connected, planning_s=planning_s)
        fell_back = any(isinstance(event, SlotBegan) and event.fallback for event in output.events)
        self._sinks.take(output.events)
        self._recorder.tick(now_s, unix_s, connected, planning_s, fell_back, output.publishes)
        if gateway.next_slot != before:
            self._planning_s = self._planning_s[-1], time.monotonic() - now_s
        sent += output.publishes
        if not gateway.between_slots and time.monotonic() >= gateway.next_due_s:
            # Frozen while planning, so the commands are stale.
            return [each for each in sent if not _is_command(each, gateway.site)]
        return sent

    def change(self, setup: Setup) -> None:
        """Takes effect when the slot in flight has ended."""
        self._next_setup = setup

    def tend(self) -> None:
        """The work that can only be done between slots."""
        self._recorder.flush()
        if not self.gateway.between_slots:
            return
        if self._refitter.tend(self.setup, self.gateway.next_slot) or self._next_setup:
            self._relaunch(self._refitter.applied_to(self._next_setup or self.setup))
        elif self._recorder.wants_new_part:
            self._relaunch(self.setup)
        elif self._keeper.wants_checkpoint:
            self._keeper.keep(self._learnt())

    def status(self, connected: bool, faults: Iterable[Fault]) -> Status:
        """With these faults, and those of the files."""
        now_s = time.monotonic()
        return Status(
            setup=self.setup,
            monotonic_s=now_s,
            unix_s=time.time(),
            started_monotonic_s=self._started_s,
            next_slot_monotonic_s=self.gateway.next_slot_s,
            connected=connected,
            counters=self._sinks.counters.copy(),
            motes=self.gateway.view(now_s),
            last_slot=self._sinks.last_slot,
            faults=(*faults, *self._keeper.faults, *self._recorder.faults),
            refits=self._refitter.adoptions,
        )

    def finish_slot(self) -> list[Publish]:
        """Fuse whatever has come, so that a stop loses no sample."""
        output = self.gateway.finish_slot()
        self._recorder.stop(output.publishes)
        self._sinks.take(output.events)
        return output.publishes

    def close(self, *, cleanly: bool) -> None:
        self._refitter.close()
        self._recorder.close()
        self._keeper.stop(self._learnt() if cleanly else None, self.gateway.next_slot)

    def _resume(self, saved: Saved) -> Start:
        site = self.setup.site
        start = Start.by_the_clock(site, saved, time.monotonic(), time.time())
        self._keeper.start(start.first_slot, site.period_s)
        # A Pi's clock may resume where it stopped, so a reboot hides how long idle draw has run.
        drains = site.network.idle_w.any() or site.listen_w.any()
        drained = drains and saved.learnt and saved.learnt.boot != machine_boot()
        if drained or self._keeper.fault:  # a mark of a clean stop that cannot be cleared may be an old one
            start = replace(start, trusted=False)
        try:
            self._launch(start)
        except Exception as error:  # a checkpoint that cannot be used must not stop every start
            if not start.checkpoint:
                raise
            self._keeper.store.reject_checkpoint(error)
            self._launch(start := Start(start.first_slot, start.monotonic_s))
        return start

    def _launch(self, start: Start) -> None:
        self.gateway: Gateway = start.gateway(self.setup.site, self._planner, self.throttle)
        self._recorder.begin(self.setup, start)

    def _relaunch(self, setup: Setup) -> None:
        """Carry on from a checkpoint, just as a replay will."""
        old, new, learnt = self.setup.site, setup.site, self._learnt()
        start = Start(self.gateway.next_slot, self.gateway.next_slot_s, learnt.checkpoint)
        if (old.period_s, old.speedup) != (new.period_s, new.speedup):
            start = Start.by_the_clock(
                new, Saved(start.first_slot, True, learnt), time.monotonic(), time.time()
            )
        self._sinks.follow(new)
        self._keeper.store.max_history_bytes = setup.config.history.max_mb * 1e6
        self.setup = setup
        del self.gateway  # two filters at once would double the peak of memory
        self._launch(start)
        if self._next_setup:
            self._next_setup = None
            log.info("reloaded", motes=len(new.motes), strategy=new.strategy)

    def _learnt(self) -> DatedCheckpoint:
        due_unix_s = time.time() + self.gateway.next_slot_s - time.monotonic()
        return DatedCheckpoint(self.gateway.checkpoint(), due_unix_s, machine_boot())


def _is_command(message: Publish, site: Site) -> bool:
    _, kind = site.topics.split(message.topic) or ("", "")
    return kind == "command"
