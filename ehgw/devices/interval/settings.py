"""The interval setter's tuned numbers."""

from dataclasses import dataclass

DAY_S = 86_400.0


@dataclass(frozen=True)
class IntervalSettings:
    gaps_kept: int = 7
    """Gaps between uplinks from which an interval is measured."""
    gaps_needed: int = 2
    """Before any downlink. Each uplink takes one from the server's queue, so none is ever left in it."""
    longest_loss: int = 50
    """Frames. A larger rise of the counter is an outage or another session, and measures nothing."""
    tolerance: float = 0.15
    """The share by which a device's timer may be off; many add a random delay."""
    least_change: float = 1.1
    """The ratio of two intervals below which a downlink and a flash write are not worth it."""
    least_threshold_change: float = 1.5
    """The same for the change that a device reports."""
    attempts: int = 4
    """Downlinks in a row with no effect. At 20% loss, one device in 600 is given up wrongly."""
    rest_s: float = 30 * DAY_S
    """After giving up, until one more try."""
    margin: float = 1.01
    """On the time between downlinks, so that delays on the way never put one too many into a day."""
    default_change: float = 0.25
    """°C, for a device that reports on change, when the planner names none."""


INTERVAL = IntervalSettings()
