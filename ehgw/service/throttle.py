"""Gives each mote its share of the gateway's attention, and shuts a flooding one out at the broker.

All motes share one connection, so dropping a flood on arrival is not enough: it would still fill the
socket, and the broker would drop other motes' messages. So for a while we subscribe to the others by name.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ehgw.gateway.site import Site
from ehgw.service.system.logs import Warnings
from ehgw.wire.messages import MAX_SAMPLES_BYTES, Drop, MessageError

BURST, PER_SECOND, PER_SLOT = 500, 20, 10
"""A sender may send `BURST` messages at once, and then `PER_SECOND` plus `PER_SLOT`."""
FLOOD = 1000
"""Refused messages after which a sender is shut out."""
FIRST_MUTE_S, LONGEST_MUTE_S = 2.0, 60.0

_STRANGERS = "unknown ids"
"""They all count as one sender, under a name that is no id."""
_BYTES_A_TOKEN = 4096
_OVERSIZE_WEIGHT = 100


@dataclass(slots=True)
class _Allowance:
    tokens: float = BURST
    filled_s: float = 0.0
    refused: int = 0


class Throttle:
    def __init__(self, listen_to: Callable[[Iterable[str]], None]) -> None:
        self._listen_to, self._warnings = listen_to, Warnings()
        self._allowances: defaultdict[str, _Allowance] = defaultdict(_Allowance)
        self._muted: set[str] = set()
        self._mute_s, self._until_s = FIRST_MUTE_S, float("-inf")

    def admit(self, site: Site, topic: str, size: int, monotonic_s: float) -> None:
        """Raises `MessageError` for a message that is too large, or beyond its sender's share."""
        name, _ = site.topics.split(topic) or (_STRANGERS, "")
        sender = name if name in site.index else _STRANGERS
        allowance = self._allowances[sender]
        pause_s, allowance.filled_s = monotonic_s - allowance.filled_s, monotonic_s
        allowance.tokens = min(allowance.tokens + pause_s * (PER_SECOND + PER_SLOT / site.period_s), BURST)
        if pause_s > 1:
            allowance.refused = 0
        oversize = size > MAX_SAMPLES_BYTES
        if allowance.tokens >= 1 and not oversize:
            allowance.tokens -= 1 + size / _BYTES_A_TOKEN
            return
        allowance.refused += _OVERSIZE_WEIGHT if oversize else 1
        if allowance.refused >= FLOOD and sender not in self._muted:
            allowance.refused = 0
            self._mute(site, sender, monotonic_s)
        if oversize:
            raise MessageError(Drop.TOO_LARGE, f"{size} bytes, and the limit is {MAX_SAMPLES_BYTES}")
        raise MessageError(Drop.FLOOD, "more than its share of messages")

    def tend(self, monotonic_s: float) -> None:
        if self._muted and monotonic_s >= self._until_s:
            self._muted.clear()
            self._listen_to(["+"])

    def _mute(self, site: Site, sender: str, monotonic_s: float) -> None:
        again = monotonic_s < self._until_s + LONGEST_MUTE_S
        self._mute_s = min(2 * self._mute_s, LONGEST_MUTE_S) if again else FIRST_MUTE_S
        self._until_s = monotonic_s + self._mute_s
        self._muted.add(sender)
        self._listen_to(mote for mote in site.motes if mote not in self._muted)
        self._warnings.warn("shut out a flood", sender=sender, seconds=self._mute_s)
