"""The latest status, slots and drops: written by the slot loop, read by the HTTP threads, bounded in size."""

import threading
import time
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ehgw.gateway.events import Dropped, Event, SlotBegan, SlotRecord
from ehgw.model.arrays import Floats
from ehgw.service.status import Status
from ehgw.wire.messages import Drop

if TYPE_CHECKING:  # a daemon without [http] does not load prometheus-client
    from ehgw.service.http.timings import SlotTimings

MAX_UNKNOWN_IDS = 10
_MAX_SLOTS = 1000
_MAX_READINGS = 120_000
"""Over all kept slots: 2 MB, and enough to bridge the time for which the history on disk lags."""
_MAX_TEXT = 200


@dataclass(frozen=True, eq=False, slots=True)
class PastSlot:
    """A `SlotRecord` without its samples, which can be large."""

    slot: int
    unix_s: float
    motes: tuple[str, ...]
    commanded: tuple[int, ...]
    used: tuple[int, ...]
    distortion: float
    value: Floats
    std: Floats

    @classmethod
    def of(cls, record: SlotRecord) -> "PastSlot":
        who = record.motes, tuple(record.power_w), tuple(record.samples)
        return cls(record.slot, record.unix_s, *who, record.distortion, record.value, record.std)


@dataclass(frozen=True, slots=True)
class Sighting:
    """The latest of some kind of dropped message. Its texts may be anything."""

    topic: str
    detail: str
    monotonic_s: float
    count: int


class Board:
    """One thread writes. Others read `status`, or call the methods that return copies."""

    def __init__(self, state_dir: Path) -> None:
        self.state_dir = state_dir
        self.status: Status | None = None
        self.timings: SlotTimings | None = None
        """Set when the metrics are served."""
        self._lock = threading.Lock()
        self._slots: deque[PastSlot] = deque(maxlen=_MAX_SLOTS)
        self._unknown_ids: dict[str, Sighting] = {}
        self._drops: dict[Drop, Sighting] = {}

    def post(self, status: Status) -> None:
        self.status = status

    def timed(self, solve_s: float) -> None:
        if self.timings:
            self.timings.solve.observe(solve_s)

    def observe(self, event: Event) -> None:
        with self._lock:
            match event:
                case SlotBegan() if self.timings:
                    self.timings.lateness.observe(event.lateness_s)
                case SlotRecord():
                    self._slots.append(PastSlot.of(event))
                    while len(self._slots) * len(event.motes) > _MAX_READINGS:
                        self._slots.popleft()
                case Dropped():
                    self._record_drop(event)

    def slots(self) -> list[PastSlot]:
        """The latest finished slots, oldest first."""
        with self._lock:
            return list(self._slots)

    def unknown_ids(self) -> dict[str, Sighting]:
        """The latest unknown ids, newest first."""
        with self._lock:
            return dict(reversed(self._unknown_ids.items()))

    def drops(self) -> dict[Drop, Sighting]:
        with self._lock:
            return dict(self._drops)

    def _record_drop(self, drop: Dropped) -> None:
        topic = drop.topic[:_MAX_TEXT]
        sighting = Sighting(topic, drop.detail[:_MAX_TEXT], time.monotonic(), count=1)
        self._drops[drop.reason] = _counted(sighting, self._drops.get(drop.reason))
        if drop.reason is Drop.UNKNOWN_MOTE:
            name = "".join(topic.split("/")[3:4])  # ehgw/<site>/mote/<id>/<kind>
            self._unknown_ids[name] = _counted(sighting, self._unknown_ids.pop(name, None))
            if len(self._unknown_ids) > MAX_UNKNOWN_IDS:
                del self._unknown_ids[next(iter(self._unknown_ids))]


def _counted(new: Sighting, old: Sighting | None) -> Sighting:
    return Sighting(new.topic, new.detail, new.monotonic_s, new.count + old.count) if old else new
