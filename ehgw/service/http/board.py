"""The latest status, slots and drops: written by the slot loop, read by the HTTP threads, bounded in size."""

import threading
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ehgw.gateway.events import Dropped, Event, SlotBegan, SlotRecord
from ehgw.service.health import Health, assess
from ehgw.service.health.drops import RecentDrops
from ehgw.service.health.log import HealthLog
from ehgw.service.status import Status

if TYPE_CHECKING:  # a daemon without [http] does not load prometheus-client
    from ehgw.service.http.timings import SlotTimings

MAX_ESTIMATES = 120_000
"""Over all kept slots: 2 MB, and enough to bridge the time for which the history on disk lags."""
_MAX_SLOTS = 1000


class Board:
    """One thread writes. Others read `status` and `drops`, or call `health` and `slots`."""

    def __init__(self, state_dir: Path) -> None:
        self.state_dir, self.drops = state_dir, RecentDrops()
        self.status: Status | None = None
        self.timings: SlotTimings | None = None
        """Set when the metrics are served."""
        self._lock, self._log = threading.Lock(), HealthLog()
        self._slots: deque[SlotRecord] = deque(maxlen=_MAX_SLOTS)

    def post(self, status: Status) -> None:
        self.status = status
        self._log.note(status)

    def timed(self, solve_s: float) -> None:
        if self.timings:
            self.timings.solve.observe(solve_s)

    def observe(self, event: Event) -> None:
        match event:
            case SlotBegan() if self.timings:
                self.timings.lateness.observe(event.lateness_s)
            case SlotRecord():
                self._keep(event)
            case Dropped():
                self.drops.note(event, time.monotonic())

    def health(self, status: Status | None) -> Health:
        return assess(status, time.monotonic(), self.drops)

    def slots(self) -> list[SlotRecord]:
        """The latest finished slots, oldest first, with only each mote's last sample."""
        with self._lock:
            return list(self._slots)

    def _keep(self, record: SlotRecord) -> None:
        estimates, kept = len(record.quantities) * len(record.motes), with_last_samples(record)
        with self._lock:
            self._slots.append(kept)
            while len(self._slots) > 1 and len(self._slots) * estimates > MAX_ESTIMATES:
                self._slots.popleft()


def with_last_samples(record: SlotRecord) -> SlotRecord:
    """The same slot with only each mote's last sample, since all of them can be large."""
    quantities = tuple(
        replace(each, samples={mote: values[-1:].copy() for mote, values in each.samples.items()})
        for each in record.quantities
    )
    return replace(record, quantities=quantities)
