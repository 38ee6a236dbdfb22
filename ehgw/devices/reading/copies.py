"""Tells a device's new message from a copy, and from one that was overtaken."""

from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from ehgw.devices.reading.settings import READING

_FIRST_COUNTS = (0, 1)


class Arrival(Enum):
    NEW = auto()
    COPY = auto()
    OVERTAKEN = auto()


class Frame(NamedTuple):
    """What tells one message from another."""

    seq: int | None
    stamp: object
    """Its time as it was written, with or without a zone."""
    values: dict[str, float]
    site_s: float


class CountedFrames:
    """For messages with a counter. No counter ever makes a message with other values a copy."""

    __slots__ = ("_falls", "_newest", "_recent")

    def __init__(self) -> None:
        self._recent: list[Frame] = []
        self._newest: int | None = None
        self._falls: deque[bool] | None = None

    def place(self, frame: Frame, seq: int, *, stamped_later: bool) -> Arrival:
        """`stamped_later`: its time is known to be after that of every message before it."""
        if any(self._repeats(frame, earlier) for earlier in self._recent):
            return Arrival.COPY
        previous = self._recent[-1].seq if self._recent else None
        self._recent = [*self._recent[1 - READING.remembered :], frame]
        behind = 0 if self._newest is None else self._newest - seq
        may_be_late = previous == self._newest and seq not in _FIRST_COUNTS and not stamped_later
        if 0 < behind <= READING.remembered and may_be_late:
            return Arrival.OVERTAKEN
        if behind > 0 and self._falls is None:
            self._falls = deque(maxlen=2 * READING.remembered)
        if self._falls is not None:
            self._falls.append(behind > READING.remembered and stamped_later and seq not in _FIRST_COUNTS)
        self._newest = seq
        return Arrival.NEW

    @property
    def has_two_senders(self) -> bool:
        """Whether the counter keeps falling back to somewhere other than its start."""
        return self._falls is not None and sum(self._falls) >= READING.rivalries

    def _repeats(self, frame: Frame, earlier: Frame) -> bool:
        if frame.seq != earlier.seq or frame.values != earlier.values:
            return False
        if frame.stamp is not None and frame.stamp == earlier.stamp:
            return True
        is_recent = frame.site_s - earlier.site_s < READING.retransmit_s
        if frame.seq == self._newest:  # sent again for want of an acknowledgement, and stamped anew
            return is_recent or frame.seq not in _FIRST_COUNTS
        return is_recent and frame.stamp is None and frame.seq not in _FIRST_COUNTS


class UncountedFrames:
    """For messages with no counter: each quantity's value is a copy if it has just been heard."""

    __slots__ = ("_last",)

    def __init__(self) -> None:
        self._last: dict[str, Frame] = {}

    def news(self, frame: Frame, within_s: float, *, stamps_differ: bool) -> dict[str, float]:
        """The values that are no copies. `stamps_differ`: two packets never bear the same time."""

        def is_copy(name: str) -> bool:
            last = self._last.get(name)
            if last is None or last.values[name] != frame.values[name]:
                return False
            same_stamp = stamps_differ and frame.stamp is not None and frame.stamp == last.stamp
            return same_stamp or frame.site_s - last.site_s < within_s

        news = {name: value for name, value in frame.values.items() if not is_copy(name)}
        self._last |= dict.fromkeys(news, frame)
        return news

    def has_changed(self, values: dict[str, float]) -> bool:
        """Whether any of these differs from a value that was heard before."""
        return any(self._last[name].values[name] != values[name] for name in values.keys() & self._last)
