"""What a joule is worth to each mote later, learnt from the auctions that it has been in.

The constants were chosen by search on generated problems, and none has a unit. The optimum is flat.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.plus.posterior import Curves

_MEMORY_SLOTS = 80
_NEWEST_WEIGHT = 1.5
"""Until the memory is full, the latest auction weighs this much: the first ones found the stores empty."""
_FIRST_SPREAD, _FIRST_CROWDING = 0.23, 0.4
"""Before any auction: the spread of the log level, and the share of rival spending that dulls a mote."""
_CHOOSINESS, _CHOOSINESS_PER_SPREAD = 0.065, 0.36
"""The level goes as this power of the share of slots that a mote can afford. Uneven chances pay waiting."""
_USUAL_LOG_SHARE = -0.9
"""The log of that share at which a mote bids its usual winning level."""
_RIVAL_DISCOUNT = 0.85
"""A mote that spent more would push its rivals' bids down to about this."""
_LOWEST_PRICE = 0.11
"""Of a mote's gain for a joule. A slot that it could not win at any price counts as this, not as zero."""
_LEAST_LOSS, _LOSS_PER_HALF = 0.075, 2.4
"""Spending the whole store costs this share of the level, and this many times what losing half would."""
_LARGEST_MOVE = 3.0
"""Of the log level. One wild gain or prior must not be remembered for long."""
_DEARER, _DEARER_SPREADS, _DEARER_AT_FIRST = 0.3, 2.0, 10.0
"""A price rises only slowly. When fusion has memory, waiting raises a mote's worth, and would feed itself."""
_SLUMP, _SLUMP_STEP = 0.8, 0.4
"""When all log levels are this far too low, as once a filter has settled, they catch up at this rate."""
_CREDIT_PER_TURN, _CREDIT_PER_SLOT, _MOST_CREDIT = 0.15, 0.012, 3.0
"""A mote's log level rises for each turn that it could afford and did not get, only so fast and so far."""
_CREDIT_PER_TURN_WITH_MEMORY = 1.0
"""With memory a turn passed up is not made good later: the mote's error grows for as long as it waits."""
_SITE_CREDIT_KEPT = 0.71
_RAREST = 1 / 32
"""A mote is taken to listen in at least this share of the slots."""
_TINY = 1e-200


class Chances(NamedTuple):
    """The terms on which each mote would just have won a channel in one slot. Arrays are (M,)."""

    log_level: Floats
    energy_j: Floats
    knee_j: Floats
    """The energy that buys half of what the mote could add."""


def chances(curves: Curves, to_beat: Floats, overhead_j: Floats, least_j: Floats, top_j: Floats) -> Chances:
    """The highest price at which each mote beats a surplus, on whichever channel (row) suits it best."""
    full, knee_j = curves.reach / curves.variance + _TINY, curves.coding_j / curves.variance
    # That price is the greatest (gain − to_beat) / (energy + overhead), at the root of a quadratic.
    share = np.minimum(_RIVAL_DISCOUNT * to_beat / full, 1 - 1e-6)
    rest = 1 - share
    energy_j = knee_j * (share + np.sqrt(share + rest * overhead_j / knee_j)) / rest
    energy_j = np.minimum(np.maximum(energy_j, np.maximum(least_j, 1e-4 * top_j)), top_j)
    price = full * (energy_j / (energy_j + knee_j) - share) / (energy_j + overhead_j)
    best = price.argmax(axis=0), np.arange(len(top_j))
    knee_j = knee_j[best]
    lowest = _LOWEST_PRICE * full[best] * (top_j / (top_j + knee_j)) / (top_j + overhead_j)
    return Chances(-0.5 * np.log(np.maximum(price[best], lowest) + _TINY), energy_j[best], knee_j)


@dataclass(eq=False)
class Prices(Learnt):
    """Running means of each mote's chances, and of how it has kept to its pace. Arrays are (M,)."""

    site_credit: float = stored("site_credit")
    """Added to every log level."""
    level_variance: Floats = stored("level_variance")
    """From one slot to the next, and apart from what the whole site does."""
    auctions: Floats = stored("auctions")
    log_level: Floats = stored("log_level")
    last_move: Floats = stored("last_move")
    credit: Floats = stored("credit")
    """Added to the log level of a mote that has been spending less than its pace."""
    turn_j: Floats = stored("turn_j")
    """The cost of a transmission that just wins."""
    knee_j: Floats = stored("knee_j")
    listening: Floats = stored("listening")
    """The share of slots in which the mote is available."""

    @classmethod
    def start(cls, motes: int) -> "Prices":
        return cls(0.0, np.full(motes, _FIRST_SPREAD**2), *np.zeros((4, motes)), *np.ones((3, motes)))

    def welcome(
        self, bidders: Bools, network: Network, alone: Curves, pace_j: Floats, top_j: Floats, components: int
    ) -> None:
        """A first guess for motes that have been in no auction: all take turns, and spend their pace."""
        if not np.count_nonzero(new := bidders & (self.auctions == 0)):
            return
        usual_j = pace_j[new].mean()
        energy_j = np.minimum(usual_j * max(network.motes / network.channels - 1, 1e-3), top_j)
        rivals_j = np.minimum(usual_j * network.motes / components, top_j)
        knee_j = alone.coding_j / alone.variance + _FIRST_CROWDING * rivals_j
        width = np.sqrt(alone.reach * alone.coding_j + _TINY) / alone.variance
        self.log_level[new] = np.log((energy_j + knee_j) / width)[new]
        self.turn_j[new], self.knee_j[new] = (energy_j + network.overhead_j)[new], knee_j[new]

    def levels(self, pace_j: Floats) -> tuple[Floats, Floats]:
        """The level at which each mote would keep its pace, and the share of it that its store would cost.

        `pace_j` is (2, M): the pace with the store as it is, and with half of it.
        """
        choosiness = _CHOOSINESS + _CHOOSINESS_PER_SPREAD * np.sqrt(self.level_variance)
        oftener = choosiness * (np.log(pace_j / (pace_j + self.turn_j)) - _USUAL_LOG_SHARE)
        louder = np.log1p(pace_j / (self.knee_j + self.turn_j))
        whole, half = np.exp(oftener + louder + (self.log_level + self.credit))
        return whole, _LEAST_LOSS + _LOSS_PER_HALF * (1 - half / whole)

    def follow_listening(self, available: Bools) -> None:
        self.listening = np.maximum(self.listening + (available - self.listening) / _MEMORY_SLOTS, _RAREST)

    def learn(self, seen: Chances, overhead_j: Floats, bidders: Bools) -> None:
        step = bidders * np.maximum(_NEWEST_WEIGHT / (self.auctions + _NEWEST_WEIGHT), 1 / _MEMORY_SLOTS)
        move = (
            np.minimum(np.maximum(seen.log_level - self.log_level, -_LARGEST_MOVE), _LARGEST_MOVE) * bidders
        )
        site_move = float(move.sum()) / max(int(np.count_nonzero(bidders)), 1)
        own_move = move - site_move
        jump = (own_move - self.last_move) ** 2 / 2
        self.level_variance += step * (self.auctions > 0) * (jump - self.level_variance)
        self.auctions += bidders
        dearest = _DEARER + _DEARER_SPREADS * np.sqrt(self.level_variance) + _DEARER_AT_FIRST * step
        self.log_level += step * np.maximum(move, -dearest)
        if site_move > _SLUMP:
            self.log_level += bidders * (1 - step) * (_SLUMP_STEP * (site_move - _SLUMP))
        self.last_move, kept = own_move, 1 - step
        most_j = math.exp(_LARGEST_MOVE) * (self.knee_j + self.turn_j)
        self.turn_j = kept * self.turn_j + step * np.minimum(seen.energy_j + overhead_j, most_j)
        self.knee_j = kept * self.knee_j + step * np.minimum(seen.knee_j, most_j)

    def settle(self, due_j: Floats, spent_j: Floats, log_factor: float, *, memory: bool) -> None:
        """Credit is never negative: a mote that spends too much is held back by its falling store."""
        turn_j = due_j + self.turn_j
        due, spent = due_j / turn_j, spent_j / turn_j
        per_turn = _CREDIT_PER_TURN_WITH_MEMORY if memory else _CREDIT_PER_TURN
        step = 1 / (1 / per_turn + due / _CREDIT_PER_SLOT)
        self.credit = np.maximum(self.credit + step * (due * (1 - self.credit / _MOST_CREDIT) - spent), 0.0)
        self.site_credit = _SITE_CREDIT_KEPT * log_factor
