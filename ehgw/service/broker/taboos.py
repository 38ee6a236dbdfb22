"""Learns what a broker hangs up on, since under MQTT 3.1.1 it never says.

A message that tries something new in its session is a trial. If the broker hangs up twice during trials
of one kind, with no success between, that kind is taboo.
"""

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from enum import Enum, auto

from ehgw.wire.messages import Publish

HARMLESS_BYTES = 256
_STRIKES = 2
_NEARLY = 0.75
"""Sizes vary, so a message this near to one that was refused is not tried, unless its like has passed."""
_SIZE_RETRIAL_S = 600.0
"""A broker's limit can be raised while it runs."""


class Risk(Enum):
    """The kinds of trial, in order of suspicion."""

    SIZE = auto()
    RETAIN = auto()
    HEARTBEAT = auto()
    """Some brokers answer a publish that their ACL denies by hanging up."""


def packet_bytes(message: Publish) -> int:
    """Its size under MQTT, but for the five to nine bytes of the header."""
    return len(message.topic) + len(message.payload)


class Taboos:
    def __init__(self, heartbeat_topics: Collection[str]) -> None:
        self._heartbeat_topics = heartbeat_topics
        self._strikes: Counter[Risk] = Counter()
        self._open: set[Risk] = set()
        self._passed: set[Risk] = set()
        self._tried_bytes = self._passed_bytes = self._most_bytes = HARMLESS_BYTES
        self.refused_bytes = 0
        """The size of the last message on which the broker hung up."""
        self._retrial_s = math.inf

    def __contains__(self, risk: Risk) -> bool:
        return self._strikes[risk] >= _STRIKES

    @property
    def on_trial(self) -> tuple[int, int]:
        """Changes whenever a new trial begins."""
        return len(self._open), self._tried_bytes

    @property
    def largest_bytes(self) -> int:
        """The size that is worth proving: the largest that passed, or one that has failed only once."""
        return max(self._passed_bytes, self.refused_bytes if self._strikes[Risk.SIZE] == 1 else 0)

    def admit(self, message: Publish) -> Publish | None:
        """The message as it may be sent, or None. It is taken to be sent."""
        size, is_beat = packet_bytes(message), message.topic in self._heartbeat_topics
        if (is_beat and Risk.HEARTBEAT in self) or (size > self._most_bytes and Risk.SIZE in self):
            return None
        if message.retain and Risk.RETAIN in self:
            message = replace(message, retain=False)
        if message.retain and Risk.RETAIN not in self._passed:
            self._open.add(Risk.RETAIN)
        if is_beat and Risk.HEARTBEAT not in self._passed:
            self._open.add(Risk.HEARTBEAT)
        if size > self._passed_bytes:
            self._open.add(Risk.SIZE)
            self._tried_bytes = max(self._tried_bytes, size)
        return message

    def all_passed(self) -> None:
        """The broker has acknowledged all that was sent."""
        self._passed_bytes = self._tried_bytes
        for risk in self._open:
            if risk is not Risk.SIZE or self._passed_bytes >= self.refused_bytes:
                del self._strikes[risk]
        self._passed |= self._open
        self._open.clear()

    def session_ended(self, monotonic_s: float, *, hung_up: bool) -> bool:
        """Returns whether a message of ours is suspected. If not, the broker may come back changed."""
        suspect = next((risk for risk in Risk if risk in self._open), None) if hung_up else None
        if suspect is None:
            self._strikes.clear()
        else:
            self._strikes[suspect] += 1
        if suspect is Risk.SIZE:
            self.refused_bytes, self._retrial_s = self._tried_bytes, monotonic_s + _SIZE_RETRIAL_S
            self._most_bytes = max(self._passed_bytes, int(_NEARLY * self._tried_bytes))
        self._open, self._passed = set(), set()
        self._tried_bytes = self._passed_bytes = HARMLESS_BYTES
        return suspect is not None

    def tend(self, monotonic_s: float) -> None:
        if monotonic_s >= self._retrial_s and Risk.SIZE in self:
            self._strikes[Risk.SIZE] = _STRIKES - 1
