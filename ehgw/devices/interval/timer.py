"""One device's timer: what it does, what it was asked, and whether it obeyed."""

import math
from dataclasses import dataclass

from ehgw.devices.interval.settings import INTERVAL
from ehgw.devices.interval.spacing import ratio, usual_gap_s
from ehgw.model.snapshot import stored


@dataclass(slots=True)
class DeviceTimer:
    """Intervals are NaN until they are known."""

    gaps_s: list[float] = stored("gaps_s", factory=list)
    """The latest, since the uplink that fetched the last downlink."""
    measured_s: float = stored("measured_s", math.nan)
    own_s: float = stored("own_s", math.nan)
    before_s: float = stored("before_s", math.nan)
    """As measured when the last downlink went out."""
    asked_s: float = stored("asked_s", math.nan)
    asked_change: float = stored("asked_change", math.nan)
    is_queued: bool = stored("is_queued", False)
    """No uplink has come since the last downlink."""
    is_pending: bool = stored("is_pending", False)
    is_accepted: bool = stored("is_accepted", False)
    """The stack has said that the device took the last downlink."""
    ignored: int = stored("ignored", 0)
    downlinks: int = stored("downlinks", 0)

    @property
    def is_measured(self) -> bool:
        return len(self.gaps_s) >= INTERVAL.gaps_needed

    @property
    def is_given_up(self) -> bool:
        return self.ignored >= INTERVAL.attempts

    def hear(self, gap_s: float | None, slot_s: float) -> None:
        """Count an uplink, which came `gap_s` after the one before."""
        if gap_s is not None and not self.is_queued:
            self.gaps_s = [*self.gaps_s[1 - INTERVAL.gaps_kept :], gap_s]
            self.measured_s = usual_gap_s(self.gaps_s, slot_s)
            if not self.downlinks:
                self.own_s = self.measured_s
        self.is_queued = False

    def obeys(self, slot_s: float, *, sends_on_change: bool) -> bool:
        """Whether its uplinks since the last downlink keep the interval that this asked for."""
        if not self.is_measured or not self.downlinks:
            return False
        # An arrival may be off by a slot, which the mean divides among the gaps.
        slack_s = INTERVAL.tolerance * self.asked_s + min(slot_s, self.asked_s) / len(self.gaps_s)
        if sends_on_change:
            has_waited = abs(max(self.gaps_s) - self.asked_s) <= slack_s
            return self.measured_s <= self.asked_s + slack_s and (self.is_accepted or has_waited)
        has_moved = ratio(self.measured_s, self.asked_s) < ratio(self.measured_s, self.before_s)
        return has_moved and abs(self.measured_s - self.asked_s) <= slack_s

    def ask(self, interval_s: float, change: float) -> None:
        self.before_s, self.asked_s, self.asked_change = self.measured_s, interval_s, change
        self.gaps_s, self.is_queued, self.is_pending, self.is_accepted = [], True, True, False
        self.downlinks += 1
