"""The queue from the network thread to the slot loop: bounded, and fair to every mote."""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue

from ehgw.gateway.events import Dropped
from ehgw.gateway.site import Site
from ehgw.wire.messages import MAX_SAMPLES_BYTES, Drop

BURST = 500
PER_SECOND = 20
PER_SLOT = 10
"""A sender may send `BURST` messages at once, and then `PER_SECOND` plus `PER_SLOT`."""
MAX_MESSAGES = 30_000
MAX_BYTES = 16 * 2**20
STRANGERS = ""
"""All unknown ids count as this one sender."""

_FLOOD = 1000
"""Messages refused in a row, after which the sender is worth shutting out at the broker."""
_OVERSIZE_WEIGHT = 100
_BATCH = 256
_DETAILS = {
    Drop.RETAINED: "a retained message is no news",
    Drop.TOO_LARGE: f"the limit is {MAX_SAMPLES_BYTES} bytes",
    Drop.FLOOD: "more than its share of messages",
}


@dataclass(slots=True)
class _Allowance:
    tokens: float = BURST
    filled_s: float = 0.0
    refused: int = 0


class Inbox:
    def __init__(self, site: Site) -> None:
        self.site = site
        self._queue: SimpleQueue[tuple[str, bytes] | None] = SimpleQueue()
        self._allowances: dict[str, _Allowance] = {}
        self._bytes_in = self._bytes_out = 0  # each has one writer, so neither needs the lock
        self._lock = threading.Lock()
        self._drops: Counter[Drop] = Counter()
        self._examples: dict[Drop, str] = {}
        self._flooders: set[str] = set()

    def put(self, topic: str, payload: bytes, retained: bool) -> None:
        site, now_s = self.site, time.monotonic()
        name, _ = site.topics.split(topic) or (STRANGERS, "")
        sender = name if name in site.index else STRANGERS
        allowance = self._allowances.get(sender) or self._allowances.setdefault(sender, _Allowance())
        earned = (now_s - allowance.filled_s) * (PER_SECOND + PER_SLOT / site.period_s)
        allowance.tokens, allowance.filled_s = min(allowance.tokens + earned, BURST), now_s
        if earned >= PER_SECOND:  # it paused, so whatever flood there was is over
            allowance.refused = 0

        if retained:
            self._drop(Drop.RETAINED, topic)
        elif len(payload) > MAX_SAMPLES_BYTES:
            self._drop(Drop.TOO_LARGE, topic)
            allowance.refused += _OVERSIZE_WEIGHT
        elif allowance.tokens < 1:
            self._drop(Drop.FLOOD, topic)
            allowance.refused += 1
        elif self._queue.qsize() >= MAX_MESSAGES or self._bytes_in - self._bytes_out > MAX_BYTES:
            self._drop(Drop.FLOOD, topic)
        else:
            allowance.tokens -= 1 + len(payload) / 4096
            self._bytes_in += len(topic) + len(payload)
            self._queue.put((topic, payload))

        if allowance.refused >= _FLOOD:
            allowance.refused = 0
            with self._lock:
                self._flooders.add(sender)
            self.wake()

    def wake(self) -> None:
        """Make `take` return."""
        self._queue.put(None)

    def take(self, timeout_s: float) -> Iterator[tuple[str, bytes]]:
        """Wait for a message, then yield those at hand, but never so many that a slot would wait."""
        with suppress(Empty):
            for i in range(_BATCH):
                if message := self._queue.get(block=i == 0, timeout=max(timeout_s, 0.0)):
                    self._bytes_out += len(message[0]) + len(message[1])
                    yield message

    def take_drops(self) -> list[Dropped]:
        with self._lock:
            drops, self._drops = self._drops, Counter()
            return [Dropped(why, self._examples[why], _DETAILS[why], count) for why, count in drops.items()]

    def take_flooders(self) -> set[str]:
        with self._lock:
            flooders, self._flooders = self._flooders, set()
        return flooders

    def _drop(self, reason: Drop, topic: str) -> None:
        with self._lock:
            self._drops[reason] += 1
            self._examples[reason] = topic
