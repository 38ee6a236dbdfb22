"""What the operator is shown of a device whose interval the gateway sets."""

from dataclasses import dataclass
from enum import StrEnum

from ehgw.devices.interval.settings import DAY_S


class IntervalPhase(StrEnum):
    MEASURING = "measuring"
    """Too few uplinks have come to know its interval."""
    STEADY = "steady"
    PENDING = "pending"
    """A downlink has gone out, and its uplinks do not show it yet."""
    GIVEN_UP = "given_up"
    DRY_RUN = "dry_run"


@dataclass(frozen=True, slots=True)
class IntervalView:
    """Times are the site's, and None where they are not known."""

    phase: IntervalPhase
    profile: str
    confirmed: bool
    """Whether the profile is from the maker's own source or manual."""
    note: str
    wanted_s: float | None
    asked_s: float | None
    """In the last downlink."""
    measured_s: float | None
    own_s: float | None
    """Its interval before the gateway set any."""
    downlinks: int
    """In all."""
    ignored: int
    """Downlinks in a row that had no effect."""
    would_send: tuple[str, str] | None
    """In a dry run, the topic and the payload."""

    @property
    def saved_per_day(self) -> float | None:
        """Uplinks that it sends less than at its own interval, or would in a dry run. It may be negative."""
        interval_s = self.wanted_s if self.phase is IntervalPhase.DRY_RUN else self.measured_s
        return DAY_S / self.own_s - DAY_S / interval_s if self.own_s and interval_s else None
