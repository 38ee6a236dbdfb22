"""What the operator sees of the motes that time themselves, of the tolerance, and of what is saved."""

from dataclasses import dataclass

from ehgw.devices.interval.view import IntervalView
from ehgw.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class TimedView:
    """A copy that other threads may read. Arrays are (M,), in site time, and NaN is none or unknown."""

    overdue: Bools
    """It should have been heard by now."""
    rule_state: Ints
    """A `RuleState`."""
    rule_id: Ints
    """Of the latest rule, which the next four describe."""
    check_s: Floats
    interval_s: Floats
    """For a device, the interval that is wanted of it."""
    threshold: Floats
    """(Q, M)."""
    trend: Floats
    """(Q, M)."""
    devices: dict[int, IntervalView]
    """The devices whose interval the gateway sets, by row."""
    uplinks: Ints
    """Packets with readings that have arrived, ever."""
    uplinks_per_hour: Floats
    """Sent of late, with those that were lost, and with a commanded mote's answers."""
    spacing_s: Floats
    loss: Floats
    """The share of its uplinks that never arrive, by its counter."""
    shortfall: Ints
    """A `Shortfall`."""
    used_per_hour: float
    """The uplinks of rule and interval motes, which are those that the budget is for."""
    budget_per_hour: float
    """Infinite where there is none."""
    sent_per_hour: float
    """The packets of all motes that the gateway steers, commanded ones too."""
    timer_per_hour: float
    """What those motes would send on one fixed timer that gives the same error."""
    saved_j_per_day: float
    """Against that timer, by the configured costs. It is negative where the timer would be cheaper."""
