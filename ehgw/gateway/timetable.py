"""When slots begin, and how the time within one is shared out."""

import math
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class SlotShares:
    """Shares of one slot. What planning and the deadline leave before `closing` is the grace for transit."""

    planning: float = 0.25
    """The longest that a strategy may think."""
    deadline: float = 0.6
    """The time that a commanded mote has to answer."""
    sampling: float = 0.4
    """A mote's readings are spread over this much; the rest of its deadline is for sending them."""
    closing: float = 0.95
    """Fusion starts here at the latest, so that it does not delay the next slot."""
    on_time: float = 0.05
    """A slot that starts later than this is squeezed into the time that is left."""
    too_late: float = 0.75
    """A slot that would start later than this is skipped."""


SHARES = SlotShares()


class Moment(NamedTuple):
    """One instant on the core's three clocks."""

    slot: int
    monotonic_s: float
    site_s: float
    """Passes `speedup` times as fast as real time, and goes on across restarts. Its origin means nothing."""


@dataclass(frozen=True)
class SlotTimes:
    """One slot's number and times, fixed when it begins."""

    number: int
    unix_s: float
    site_s: float
    """When it really began, as `unix_s` is."""
    lateness_s: float
    span_s: float
    """The real seconds that `SHARES` divide: the whole period, or less in a slot that began late."""
    closes_s: float
    """On the monotonic clock."""


class Timetable:
    """Slot `first_slot` begins at `first_s` on the monotonic clock, and another every `slot_s / speedup`."""

    def __init__(self, first_slot: int, first_s: float, slot_s: float, speedup: float) -> None:
        self._first_slot, self._first_s = first_slot, first_s
        self._period_s, self._speedup = slot_s / speedup, speedup
        self.next_slot = first_slot
        self.first_site_s = first_slot * slot_s
        """The site time at which the first slot begins."""

    @property
    def next_slot_s(self) -> float:
        return self.start_s(self.next_slot)

    def start_s(self, slot: int) -> float:
        return self._first_s + (slot - self._first_slot) * self._period_s

    def moment(self, monotonic_s: float) -> Moment:
        """Its slot is the one in which it lies, and never one before the latest that began."""
        passed_s = monotonic_s - self._first_s
        slot = max(self._first_slot + math.floor(passed_s / self._period_s), self.next_slot - 1)
        return Moment(slot, monotonic_s, self.first_site_s + passed_s * self._speedup)

    def skip_missed(self, monotonic_s: float) -> int:
        """Pass over the slots that it is too late for, and return how many they are."""
        missed = max(math.floor((monotonic_s - self.next_slot_s) / self._period_s + 1 - SHARES.too_late), 0)
        self.next_slot += missed
        return missed

    def begin(self, monotonic_s: float, unix_s: float) -> SlotTimes:
        """Start the next slot now."""
        number, lateness_s = self.next_slot, monotonic_s - self.next_slot_s
        self.next_slot += 1
        span_s = min(self._period_s, (self._period_s - lateness_s) / (1 - SHARES.on_time))
        closes_s = self.next_slot_s - (1 - SHARES.closing) * span_s
        site_s = self.moment(monotonic_s).site_s
        return SlotTimes(number, round(unix_s, 3), site_s, lateness_s, span_s, closes_s)
