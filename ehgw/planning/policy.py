"""The one interface between an online strategy and whatever runs it: the daemon or `ehgw plan --online`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from ehgw.errors import EhgwError
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.network import Network
from ehgw.model.prior import Prior


class PlanningError(EhgwError):
    """A solver failed or ran out of time. The daemon falls back to the closed form."""


class Reason(IntEnum):
    """Why a policy did what it did with a mote."""

    CHOSEN = 0
    UNAVAILABLE = 1
    NO_ENERGY = 2
    """It cannot pay for the cheapest useful transmission."""
    SAVING = 3
    """It could pay, but its energy is worth more later."""
    REDUNDANT = 4
    """It adds little to a chosen mote, its rival."""
    OUTRANKED = 5
    """The channels went to motes that gave more."""


@dataclass(frozen=True, eq=False)
class Situation:
    """All that a policy may know at the start of a slot. Arrays are (M,)."""

    slot: int
    """Rises by one every `slot_s`, so a gap is time that passed. Its origin means nothing."""
    prior: Prior
    stored_j: Floats
    """What each mote can surely pay now, this slot's arrival included."""
    arrived_j: Floats
    """Energy learnt of since the last situation, before idle draw and perhaps before spill.

    A real mote reports only now and then, so several slots' harvest may come as one lump.
    """
    heard: Bools
    """Whose `arrived_j` is up to date. Elsewhere it is zero because nothing is known yet."""
    channel_gain: Floats
    available: Bools
    """Who may be commanded: listening, and not set aside for failing to answer."""
    min_power_w: Floats
    """Below this power a frame carries nothing."""
    upkeep_w: Floats | float = 0.0
    """What listening and reporting draw, on top of the network's `idle_w`."""
    slots_left: int | None = None
    """Counting this one. None in the daemon, whose run has no end."""
    out_of_time: Callable[[], bool] = lambda: False
    """Iterative solvers poll this, and raise `PlanningError` once it is true."""

    def check_time(self) -> None:
        if self.out_of_time():
            raise PlanningError("planning ran out of time")


@dataclass(frozen=True, eq=False)
class Decision:
    """One slot's plan. Arrays are (M,)."""

    power_w: Floats
    """Affordable, zero or at least `min_power_w`, and positive for at most K available motes."""
    reason: Ints
    """A `Reason` for each mote."""
    rival: Ints
    """For a redundant mote, the chosen one that sees the same thing; elsewhere -1."""


class Policy(ABC):
    """An online strategy. Each slot it is given `learn` and then `decide`, with the same situation."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def learn(self, situation: Situation) -> None:  # noqa: B027 - most policies learn nothing
        """Take in the slot's news. Always quick."""

    @abstractmethod
    def decide(self, situation: Situation) -> Decision:
        """Plan the slot. The caller may give up waiting, and commands need not be obeyed."""

    def snapshot(self) -> Snapshot:
        """A copy of what has been learnt."""
        return {}

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:  # noqa: B027
        """Carry on from a snapshot in which mote i was `rows[i]`, or -1 if it is new."""
