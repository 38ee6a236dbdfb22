"""Gives each sender its share of the gateway's attention, and names those to shut out at the broker.

All motes share one connection, so dropping a flood on arrival is not enough: it would still fill the
socket, and the broker would drop other motes' messages. So for a while the host hears the others by name.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ehgw.wire.messages import MAX_SAMPLES_BYTES, Drop, MessageError

STRANGERS = "unknown ids"
"""They all count as one sender, under a name that is no id."""


@dataclass(frozen=True)
class ThrottleSettings:
    burst: int = 500
    """Messages that a sender may send at once, as a bridge does when it reconnects."""
    per_second: float = 20.0
    per_slot: float = 10.0
    """Messages that it may send after that: both rates together."""
    bytes_a_message: int = 4096
    """A long message counts once more for every so many bytes."""
    flood: int = 1000
    """Refused messages, with no pause of `pause_s`, after which a sender is shut out."""
    pause_s: float = 1.0
    oversize_weight: int = 100
    """One oversize message fills the socket like this many small ones."""
    held_bytes: int = 16_384
    """The longest refused message that is held back for later."""
    first_mute_s: float = 2.0
    longest_mute_s: float = 60.0
    """A mute doubles up to here while floods keep coming."""


THROTTLE = ThrottleSettings()


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    broker: str | None = None


@dataclass(slots=True)
class _Allowance:
    tokens: float = THROTTLE.burst
    filled_s: float = 0.0
    refused: int = 0
    held: dict[str, Incoming] = field(default_factory=dict)
    """The newest refused message on each topic."""


class Throttle:
    """A token bucket for each sender."""

    def __init__(self) -> None:
        self._allowances: defaultdict[str, _Allowance] = defaultdict(_Allowance)
        self._holding: set[str] = set()
        self._muted: frozenset[str] = frozenset()
        self._until_s = -math.inf
        self.mute_s = THROTTLE.first_mute_s
        """How long the latest mute lasts."""

    def admit(
        self, sender: str, message: Incoming, period_s: float, monotonic_s: float, shares: int = 1
    ) -> None:
        """Count a message of a sender that speaks for `shares` motes. Raises `MessageError`."""
        size, topic = len(message.payload), message.topic
        allowance, rate = self._allowances[sender], THROTTLE.per_second + THROTTLE.per_slot / period_s
        pause_s, allowance.filled_s = monotonic_s - allowance.filled_s, monotonic_s
        allowance.tokens = min(allowance.tokens + pause_s * rate, THROTTLE.burst)
        if pause_s > THROTTLE.pause_s:
            allowance.refused = 0
        oversize = size > MAX_SAMPLES_BYTES
        if allowance.tokens >= 1 and not oversize:
            allowance.tokens -= (1 + size / THROTTLE.bytes_a_message) / shares
            allowance.held.pop(topic, None)
            return
        if sender != STRANGERS and size <= THROTTLE.held_bytes and len(allowance.held) < THROTTLE.burst:
            allowance.held[topic] = message
            self._holding.add(sender)
        allowance.refused += THROTTLE.oversize_weight if oversize else 1
        if allowance.refused >= THROTTLE.flood and sender not in self.muted(monotonic_s):
            allowance.refused = 0
            self._mute(sender, monotonic_s)
        if oversize:
            raise MessageError(Drop.TOO_LARGE, f"{size} bytes, and the limit is {MAX_SAMPLES_BYTES}")
        raise MessageError(Drop.FLOOD, "more than its share of messages")

    def release(self) -> list[Incoming]:
        """The newest refused message on each topic, for the host to deliver again before a slot begins.

        A bridge that empties its queue sends the news last, after the allowance is spent.
        """
        released: list[Incoming] = []
        for sender in sorted(self._holding):
            allowance = self._allowances[sender]
            released += allowance.held.values()
            cost = sum(1 + len(each.payload) / THROTTLE.bytes_a_message for each in allowance.held.values())
            allowance.tokens, allowance.held = max(allowance.tokens, cost), {}
        self._holding.clear()
        return released

    def muted(self, monotonic_s: float) -> frozenset[str]:
        """The senders that the host should not listen to now."""
        return self._muted if monotonic_s < self._until_s else frozenset()

    def _mute(self, sender: str, monotonic_s: float) -> None:
        again = monotonic_s < self._until_s + THROTTLE.longest_mute_s
        self.mute_s = min(2 * self.mute_s, THROTTLE.longest_mute_s) if again else THROTTLE.first_mute_s
        self._muted = self.muted(monotonic_s) | {sender}
        self._until_s = monotonic_s + self.mute_s
