"""Where the slot loop leaves its news for the HTTP threads. Writing is quick, and memory is bounded."""

import threading
import time
from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, replace
from pathlib import Path

from ehgw.gateway.events import Dropped, Event, SlotBegan, SlotRecord
from ehgw.model.arrays import Floats
from ehgw.service.status import Status
from ehgw.wire.messages import Drop

BUCKETS_S = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0)
MAX_STRANGERS = 10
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


@dataclass
class Histogram:
    counts: list[int]
    """One for each of `BUCKETS_S`, and one for longer times."""
    sum_s: float = 0.0

    def add(self, time_s: float) -> None:
        self.counts[bisect_left(BUCKETS_S, time_s)] += 1
        self.sum_s += time_s


class Board:
    """One thread writes. Others read `status`, or call the methods that return copies."""

    def __init__(self, state_dir: Path) -> None:
        self.state_dir = state_dir
        self.status: Status | None = None
        self._lock = threading.Lock()
        self._slots: deque[PastSlot] = deque(maxlen=_MAX_SLOTS)
        self._strangers: dict[str, Sighting] = {}
        self._drops: dict[Drop, Sighting] = {}
        self._lateness, self._solve = (Histogram([0] * (len(BUCKETS_S) + 1)) for _ in range(2))

    def post(self, status: Status) -> None:
        self.status = status

    def timed(self, solve_s: float) -> None:
        with self._lock:
            self._solve.add(solve_s)

    def observe(self, event: Event) -> None:
        with self._lock:
            match event:
                case SlotBegan():
                    self._lateness.add(event.lateness_s)
                case SlotRecord():
                    self._slots.append(PastSlot.of(event))
                    while len(self._slots) * len(event.motes) > _MAX_READINGS:
                        self._slots.popleft()
                case Dropped():
                    self._note(event)

    def slots(self) -> list[PastSlot]:
        """The latest finished slots, oldest first."""
        with self._lock:
            return list(self._slots)

    def strangers(self) -> dict[str, Sighting]:
        """The latest unknown ids, newest first."""
        with self._lock:
            return dict(reversed(self._strangers.items()))

    def drops(self) -> dict[Drop, Sighting]:
        with self._lock:
            return dict(self._drops)

    def timings(self) -> tuple[Histogram, Histogram]:
        """How late slots began, and how long planning took."""
        with self._lock:
            lateness, solve = (replace(h, counts=list(h.counts)) for h in (self._lateness, self._solve))
        return lateness, solve

    def _note(self, drop: Dropped) -> None:
        topic = drop.topic[:_MAX_TEXT]
        sighting = Sighting(topic, drop.detail[:_MAX_TEXT], time.monotonic(), count=1)
        self._drops[drop.reason] = _counted(sighting, self._drops.get(drop.reason))
        if drop.reason is Drop.UNKNOWN_MOTE:
            name = "".join(topic.split("/")[3:4])  # ehgw/<site>/mote/<id>/<kind>
            self._strangers[name] = _counted(sighting, self._strangers.pop(name, None))
            if len(self._strangers) > MAX_STRANGERS:
                del self._strangers[next(iter(self._strangers))]


def _counted(new: Sighting, old: Sighting | None) -> Sighting:
    return Sighting(new.topic, new.detail, new.monotonic_s, new.count + old.count) if old else new
