"""Gives each sender its share of the gateway's attention, and names those to shut out at the broker.

All motes share one connection, so dropping a flood on arrival is not enough: it would still fill the
socket, and the broker would drop other motes' messages. So for a while the host hears the others by name.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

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
    first_mute_s: float = 2.0
    longest_mute_s: float = 60.0
    """A mute doubles up to here while floods keep coming."""


THROTTLE = ThrottleSettings()


@dataclass(slots=True)
class _Allowance:
    tokens: float = THROTTLE.burst
    filled_s: float = 0.0
    refused: int = 0


class Throttle:
    """A token bucket for each sender."""

    def __init__(self) -> None:
        self._allowances: defaultdict[str, _Allowance] = defaultdict(_Allowance)
        self._muted: frozenset[str] = frozenset()
        self._until_s = -math.inf
        self.mute_s = THROTTLE.first_mute_s
        """How long the latest mute lasts."""

    def admit(self, sender: str, size: int, period_s: float, monotonic_s: float) -> None:
        """Count a message of `size` bytes. Raises `MessageError` if it is too large, or one too many."""
        allowance, rate = self._allowances[sender], THROTTLE.per_second + THROTTLE.per_slot / period_s
        pause_s, allowance.filled_s = monotonic_s - allowance.filled_s, monotonic_s
        allowance.tokens = min(allowance.tokens + pause_s * rate, THROTTLE.burst)
        if pause_s > THROTTLE.pause_s:
            allowance.refused = 0
        oversize = size > MAX_SAMPLES_BYTES
        if allowance.tokens >= 1 and not oversize:
            allowance.tokens -= 1 + size / THROTTLE.bytes_a_message
            return
        allowance.refused += THROTTLE.oversize_weight if oversize else 1
        if allowance.refused >= THROTTLE.flood and sender not in self.muted(monotonic_s):
            allowance.refused = 0
            self._mute(sender, monotonic_s)
        if oversize:
            raise MessageError(Drop.TOO_LARGE, f"{size} bytes, and the limit is {MAX_SAMPLES_BYTES}")
        raise MessageError(Drop.FLOOD, "more than its share of messages")

    def muted(self, monotonic_s: float) -> frozenset[str]:
        """The senders that the host should not listen to now."""
        return self._muted if monotonic_s < self._until_s else frozenset()

    def _mute(self, sender: str, monotonic_s: float) -> None:
        again = monotonic_s < self._until_s + THROTTLE.longest_mute_s
        self.mute_s = min(2 * self.mute_s, THROTTLE.longest_mute_s) if again else THROTTLE.first_mute_s
        self._muted = self.muted(monotonic_s) | {sender}
        self._until_s = monotonic_s + self.mute_s
