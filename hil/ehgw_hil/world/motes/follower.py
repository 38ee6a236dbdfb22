"""The mote's half of a rule, written from docs/protocol.md and apart from the gateway's half."""

from collections.abc import Mapping
from typing import NamedTuple

from ehgw.wire.messages import Rule

MAX_CARRIED = 3
"""A trend is carried on for at most this many gaps."""

Readings = Mapping[str, float]
"""By quantity. One that failed is left out."""


class _Sent(NamedTuple):
    time_s: float
    readings: Readings


class Follower:
    """Takes a mote's uplinks in turn, and says whether later readings cross the threshold of `rule`."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self._before: _Sent | None = None
        self._last: _Sent | None = None

    def note_uplink(self, readings: Readings, now_s: float, rule: Rule) -> None:
        """`rule` is the one that the uplink names."""
        self.rule, self._before, self._last = rule, self._last, _Sent(now_s, readings)

    def crosses(self, readings: Readings, now_s: float, share: float = 1.0) -> bool:
        """Whether |reading − expected| > share · threshold, for any one quantity."""
        for quantity, reading in readings.items():
            threshold = _for_quantity(self.rule.threshold, quantity)
            expected = self._expected(quantity, now_s)
            if threshold is not None and (expected is None or abs(reading - expected) > share * threshold):
                return True
        return False

    def _expected(self, quantity: str, now_s: float) -> float | None:
        """last + trend · (last − before) · min(age / gap, 3), or None if no reading was sent."""
        last, before = self._last, self._before
        if last is None or quantity not in last.readings:
            return None
        if before is None or quantity not in before.readings or before.time_s == last.time_s:
            return last.readings[quantity]
        carried = min((now_s - last.time_s) / (last.time_s - before.time_s), MAX_CARRIED)
        rise = last.readings[quantity] - before.readings[quantity]
        return last.readings[quantity] + (_for_quantity(self.rule.trend, quantity) or 0.0) * rise * carried


def _for_quantity(term: float | Mapping[str, float | None] | None, quantity: str) -> float | None:
    return term.get(quantity) if isinstance(term, Mapping) else term
