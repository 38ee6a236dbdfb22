"""A device's interval, as the gaps between its uplinks show it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ehgw.devices.device import DeviceReading
from ehgw.devices.interval.settings import INTERVAL


@dataclass(frozen=True, slots=True)
class LastUplink:
    sent_s: float
    seq: int | None
    topic: str
    f_port: int | None

    @classmethod
    def of(cls, reading: DeviceReading, site_s: float) -> "LastUplink":
        return cls(site_s - reading.age_s, reading.seq, reading.topic, reading.f_port)

    def gap_s(self, later: "LastUplink") -> float | None:
        """The time to a later uplink, for each frame that the counter shows; None if it measures nothing."""
        frames = 1 if self.seq is None or later.seq is None else later.seq - self.seq
        if not 0 < frames <= INTERVAL.longest_loss or later.sent_s <= self.sent_s:
            return None
        return (later.sent_s - self.sent_s) / frames


def usual_gap_s(gaps_s: Sequence[float], slot_s: float) -> float:
    """The mean of the largest group of like gaps, the latest at a tie: no loss or alarm moves it."""

    def like(center_s: float) -> list[float]:
        reach_s = max(INTERVAL.tolerance * center_s, (1 + INTERVAL.tolerance) * min(slot_s, center_s / 2))
        return [gap_s for gap_s in gaps_s if abs(gap_s - center_s) <= reach_s]

    group = max(map(like, reversed(gaps_s)), key=len, default=[])
    return sum(group) / len(group) if group else math.nan


def ratio(one: float, other: float) -> float:
    """The larger over the smaller; NaN if either is."""
    return max(one / other, other / one)
