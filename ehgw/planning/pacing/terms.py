"""What pacing is given and what it gives. Arrays are (M,), or (M, Q) with a column for each quantity."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt, stored


class Shortfall(IntEnum):
    """What keeps a mote from holding the tolerance."""

    NONE = 0
    ENERGY = 1
    AIRTIME = 2
    MIN_INTERVAL = 3
    """It sends as often as `min_interval_s`, or the slot, allows."""
    NOISE = 4
    """Its sensor's own noise is above the tolerance."""
    SILENT = 5
    UNCONTROLLED = 6
    """The gateway cannot tell it when to send."""
    DOWNLINK = 7
    """It has not yet taken up a rule or an interval that would do."""


@dataclass(frozen=True, eq=False)
class PacingTerms:
    """What stays the same from slot to slot."""

    network: Network
    """Its `overhead_j` is the price of an uplink."""
    sense_j: Floats
    by_rule: Bools
    by_timer: Bools
    """The gateway sets its interval, and nothing else."""
    members: Bools
    """(M, Q): who measures what."""
    tolerance: Floats
    """(Q,), NaN where there is none."""
    budget: float | None
    """Uplinks a slot, for all paced motes together."""
    least_slots: Floats
    """The limits on each mote's interval: zero and infinite where there are none."""
    most_slots: Floats

    @cached_property
    def paced(self) -> Bools:
        return self.by_rule | self.by_timer

    @cached_property
    def has_tolerance(self) -> bool:
        return bool(np.isfinite(self.tolerance).any())


@dataclass(frozen=True, eq=False)
class Moves:
    """How the readings of K different motes moved from one uplink to the next. Arrays are (K, Q)."""

    motes: Ints
    """(K,)."""
    change: Floats
    """reading − last; NaN where either is absent."""
    slots: Floats
    """The time that it took."""
    sent: Floats
    """(K,): the uplinks in that time, which is more than one if some were lost."""
    step: Floats
    """last − before; zero where that is unknown."""
    carried: Floats
    """min(age / gap, 3), so that a rule expected a change of trend · step · carried."""
    threshold: Floats
    """Of the rule that was followed; NaN under a timer."""
    trend: Floats

    def only(self, chosen: Bools) -> "Moves":
        return self if chosen.all() else Moves(*(array[chosen] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Standing:
    """Each mote's present state, as the gateway sees it."""

    alive: Bools
    """It is not overdue, so it is expected to use airtime."""
    own_rate: Floats
    """What it sends anyway, if it cannot be steered; else NaN."""
    quiet_slots: Floats
    """How long it has been silent under a threshold."""
    battery_level: Floats
    """From 0 to 1; NaN if unknown."""


@dataclass(eq=False)
class Rules(Learnt):
    """A rule for each mote; NaN where there is none. A device's timer is a rule with only an interval."""

    check_slots: Floats = stored("check_slots")
    interval_slots: Floats = stored("interval_slots")
    threshold: Floats = stored("threshold")
    """(M, Q); NaN for the timer alone."""
    trend: Floats = stored("trend")
    """(M, Q)."""

    @classmethod
    def none(cls, motes: int, quantities: int) -> Self:
        check_slots, interval_slots = np.full((2, motes), np.nan)
        threshold = np.full((motes, quantities), np.nan)
        return cls(check_slots, interval_slots, threshold, np.zeros_like(threshold))

    def take(self, motes: Ints, source: "Rules") -> None:
        """Give these motes their rules in `source`."""
        self.check_slots[motes] = source.check_slots[motes]
        self.interval_slots[motes] = source.interval_slots[motes]
        self.threshold[motes], self.trend[motes] = source.threshold[motes], source.trend[motes]

    def clear(self, motes: Ints) -> None:
        self.check_slots[motes] = self.interval_slots[motes] = self.threshold[motes] = np.nan
        self.trend[motes] = 0.0


@dataclass(frozen=True, eq=False)
class Pace:
    """What each paced mote should do now."""

    rules: Rules
    rate: Floats
    """The uplinks a slot that its rule should come to."""
    limit: Ints
    """A `Shortfall`: what holds its rate below what the tolerance asks."""
