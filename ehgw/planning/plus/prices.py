"""What a joule is worth to each mote later, learnt from the auctions that it has been in."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.learnt import Learnt
from ehgw.model.network import Network
from ehgw.planning.plus.posterior import Curves

_MEMORY_SLOTS = 80
_FIRST_SPREAD = 0.23
_FIRST_CROWDING = 0.4
"""Before any auction: the share of the site's spending that a mote expects along its own direction."""
_CHOOSINESS, _CHOOSINESS_PER_SPREAD = 0.065, 0.31
"""How far the level drops with the share of slots that a mote can afford. Uneven chances reward waiting."""
_USUAL_LOG_SHARE = -0.9
"""The log of that share at which a mote bids its usual winning level."""
_RIVAL_DISCOUNT = 0.85
_LOWEST_PRICE = 0.11
"""Of a mote's gain for a joule. A slot that it could not win at any price counts as this, not as zero."""
_DEBT_STEP, _DEBT_KEPT = 0.02, 0.98
_LEAST_LOSS, _LOSS_PER_HALF = 0.075, 2.4
_SITE_CREDIT_KEPT = 0.71
_LARGEST_MOVE = 3.0
_RAREST = 1 / 32
"""A mote is taken to listen in at least this share of the slots."""


class Chances(NamedTuple):
    """The terms on which each mote would just have won a channel in one slot. Arrays are (M,)."""

    log_level: Floats
    energy_j: Floats
    knee_j: Floats
    """The energy that buys half of what the mote could add."""


def chances(curves: Curves, to_beat: Floats, overhead_j: Floats, least_j: Floats, top_j: Floats) -> Chances:
    """The highest price at which each mote beats the surplus `to_beat`, on whichever channel suits it."""
    full, knee_j = curves.reach / curves.variance + 1e-200, curves.coding_j / curves.variance
    # The price is the greatest (gain − to_beat) / (energy + overhead), at the root of a quadratic.
    share = np.minimum(_RIVAL_DISCOUNT * to_beat / full, 1 - 1e-6)
    rest = 1 - share
    energy_j = knee_j * (share + np.sqrt(share + rest * overhead_j / knee_j)) / rest
    energy_j = np.minimum(np.maximum(energy_j, np.maximum(least_j, 1e-4 * top_j)), top_j)
    price = full * (energy_j / (energy_j + knee_j) - share) / (energy_j + overhead_j)
    best = price.argmax(axis=0), np.arange(len(top_j))
    knee_j = knee_j[best]
    lowest = _LOWEST_PRICE * full[best] * (top_j / (top_j + knee_j)) / (top_j + overhead_j)
    return Chances(-0.5 * np.log(np.maximum(price[best], lowest) + 1e-200), energy_j[best], knee_j)


@dataclass(eq=False)
class Prices(Learnt):
    """Running means of each mote's chances, and of how it has kept to its pace. Arrays are (M,)."""

    auctions: Floats
    log_level: Floats
    level_variance: Floats
    """About the site's common movement."""
    turn_j: Floats
    """The cost of a transmission that just wins."""
    knee_j: Floats
    listening: Floats
    """The share of slots in which the mote is available."""
    credit: Floats
    """Added to the log level of a mote that has been spending less than its pace."""
    site_credit: float

    @classmethod
    def start(cls, motes: int) -> "Prices":
        auctions, log_level, credit = np.zeros((3, motes))
        turn_j, knee_j, listening = np.ones((3, motes))
        return cls(
            auctions, log_level, np.full(motes, _FIRST_SPREAD**2), turn_j, knee_j, listening, credit, 0.0
        )

    def welcome(
        self, bidders: Bools, network: Network, alone: Curves, pace_j: Floats, top_j: Floats, components: int
    ) -> None:
        """A first guess for motes that have been in no auction: all take turns, and spend their pace."""
        if not (new := bidders & (self.auctions == 0)).any():
            return
        site_j = pace_j[new].mean() * len(new)
        energy_j = np.minimum(site_j * max(1 / network.channels - 1 / len(new), 1e-3 / len(new)), top_j)
        knee_j = alone.coding_j / alone.variance + _FIRST_CROWDING * np.minimum(site_j / components, top_j)
        width = np.sqrt(alone.reach * alone.coding_j + 1e-200) / alone.variance
        self.log_level[new] = np.log((energy_j + knee_j) / width)[new]
        self.turn_j[new], self.knee_j[new] = (energy_j + network.overhead_j)[new], knee_j[new]

    def levels(self, pace_j: Floats) -> tuple[Floats, Floats]:
        """The level at which each mote would keep its pace, and the share of it that the whole store buys.

        `pace_j` is (2, M): the pace with the store as it is, and with half of it.
        """
        choosiness = _CHOOSINESS + _CHOOSINESS_PER_SPREAD * np.sqrt(self.level_variance)
        oftener = choosiness * (np.log(pace_j / (pace_j + self.turn_j)) - _USUAL_LOG_SHARE)
        louder = np.log1p(pace_j / (self.knee_j + self.turn_j))
        whole, half = np.exp(oftener + louder + (self.log_level + self.credit))
        return whole, _LEAST_LOSS + _LOSS_PER_HALF * (1 - half / whole)

    def follow_listening(self, available: Bools) -> None:
        self.listening = np.maximum(self.listening + (available - self.listening) / _MEMORY_SLOTS, _RAREST)

    def learn(self, seen: Chances, overhead_j: Floats, counted: Bools) -> None:
        step = counted * np.maximum(1.5 / (self.auctions + 1.5), 1 / _MEMORY_SLOTS)
        moved = (
            np.minimum(np.maximum(seen.log_level - self.log_level, -_LARGEST_MOVE), _LARGEST_MOVE) * counted
        )
        own = moved - moved.sum() / max(np.count_nonzero(counted), 1)
        self.level_variance += step * (self.auctions > 0) * (own**2 - self.level_variance)
        self.log_level += step * moved
        self.turn_j = (1 - step) * self.turn_j + step * (seen.energy_j + overhead_j)
        self.knee_j = (1 - step) * self.knee_j + step * np.minimum(seen.knee_j, 20 * self.knee_j)
        self.auctions += counted

    def settle(self, due_j: Floats, spent_j: Floats, log_factor: float) -> None:
        self.site_credit = _SITE_CREDIT_KEPT * log_factor
        self.credit = _DEBT_KEPT * self.credit + _DEBT_STEP * (due_j - spent_j) / (
            due_j + spent_j + self.turn_j
        )
