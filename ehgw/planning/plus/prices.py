"""What a joule is worth to each mote later, learnt from the auctions that it has been in."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.plus.posterior import GainCurves
from ehgw.planning.plus.settings import PRICES

_TINY = 1e-200


class BreakEven(NamedTuple):
    """The terms on which each mote would just have won a channel in one slot. Arrays are (M,)."""

    log_level: Floats
    energy_j: Floats
    knee_j: Floats
    """The energy that buys half of what the mote could add."""


def break_even(
    curves: GainCurves, to_beat: Floats, overhead_j: Floats, least_j: Floats, top_j: Floats
) -> BreakEven:
    """The highest price at which each mote beats the surplus `to_beat`, (K, M), on its best channel."""
    full, knee_j = curves.squared_cross / curves.variance + _TINY, curves.coding_j / curves.variance
    # That price is the greatest (gain − to_beat) / (energy + overhead), at the root of a quadratic.
    share = np.minimum(PRICES.rival_discount * to_beat / full, 1 - 1e-6)
    rest = 1 - share
    energy_j = knee_j * (share + np.sqrt(share + rest * overhead_j / knee_j)) / rest
    energy_j = np.minimum(np.maximum(energy_j, np.maximum(least_j, 1e-4 * top_j)), top_j)
    price = full * (energy_j / (energy_j + knee_j) - share) / (energy_j + overhead_j)
    best = price.argmax(axis=0), np.arange(len(top_j))
    knee_j = knee_j[best]
    lowest = PRICES.lowest_price_share * full[best] * (top_j / (top_j + knee_j)) / (top_j + overhead_j)
    return BreakEven(-0.5 * np.log(np.maximum(price[best], lowest) + _TINY), energy_j[best], knee_j)


@dataclass(eq=False)
class EnergyPrices(Learnt):
    """Running means of each mote's break-even terms, and of how it has kept to its pace. Arrays are (M,)."""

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
    def start(cls, motes: int) -> "EnergyPrices":
        return cls(0.0, np.full(motes, PRICES.first_spread**2), *np.zeros((4, motes)), *np.ones((3, motes)))

    def guess_for_newcomers(
        self,
        bidders: Bools,
        network: Network,
        alone: GainCurves,
        pace_j: Floats,
        top_j: Floats,
        components: int,
    ) -> None:
        """A first guess for motes that have been in no auction: all take turns, and spend their pace."""
        if not np.count_nonzero(new := bidders & (self.auctions == 0)):
            return
        usual_j = pace_j[new].mean()
        energy_j = np.minimum(usual_j * max(network.motes / network.channels - 1, 1e-3), top_j)
        rivals_j = np.minimum(usual_j * network.motes / components, top_j)
        knee_j = alone.coding_j / alone.variance + PRICES.first_crowding * rivals_j
        width = np.sqrt(alone.squared_cross * alone.coding_j + _TINY) / alone.variance
        self.log_level[new] = np.log((energy_j + knee_j) / width)[new]
        self.turn_j[new], self.knee_j[new] = (energy_j + network.overhead_j)[new], knee_j[new]

    def levels(self, pace_j: Floats) -> tuple[Floats, Floats]:
        """The level at which each mote would keep its pace, and the share of it that its store would cost.

        `pace_j` is (2, M): the pace with the store as it is, and with half of it.
        """
        patience = PRICES.patience + PRICES.patience_per_spread * np.sqrt(self.level_variance)
        for_frequency = patience * (np.log(pace_j / (pace_j + self.turn_j)) - PRICES.usual_log_share)
        for_power = np.log1p(pace_j / (self.knee_j + self.turn_j))
        whole, half = np.exp(for_frequency + for_power + (self.log_level + self.credit))
        return whole, PRICES.least_level_loss + PRICES.level_loss_per_half * (1 - half / whole)

    def follow_listening(self, available: Bools) -> None:
        """Update the share of slots in which each mote is available."""
        self.listening = np.maximum(
            self.listening + (available - self.listening) / PRICES.memory_slots, PRICES.least_listening_share
        )

    def learn(self, seen: BreakEven, overhead_j: Floats, bidders: Bools) -> None:
        """Move the bidders' running means toward one slot's break-even terms."""
        step = bidders * np.maximum(
            PRICES.newest_weight / (self.auctions + PRICES.newest_weight), 1 / PRICES.memory_slots
        )
        move = (
            np.minimum(np.maximum(seen.log_level - self.log_level, -PRICES.largest_move), PRICES.largest_move)
            * bidders
        )
        site_move = float(move.sum()) / max(int(np.count_nonzero(bidders)), 1)
        own_move = move - site_move
        jump = (own_move - self.last_move) ** 2 / 2
        self.level_variance += step * (self.auctions > 0) * (jump - self.level_variance)
        self.auctions += bidders
        most_fall = (
            PRICES.fastest_fall
            + PRICES.fastest_fall_spreads * np.sqrt(self.level_variance)
            + PRICES.fastest_fall_at_first * step
        )
        self.log_level += step * np.maximum(move, -most_fall)
        if site_move > PRICES.catch_up_from:
            self.log_level += (
                bidders * (1 - step) * (PRICES.catch_up_rate * (site_move - PRICES.catch_up_from))
            )
        self.last_move, kept = own_move, 1 - step
        most_j = math.exp(PRICES.largest_move) * (self.knee_j + self.turn_j)
        self.turn_j = kept * self.turn_j + step * np.minimum(seen.energy_j + overhead_j, most_j)
        self.knee_j = kept * self.knee_j + step * np.minimum(seen.knee_j, most_j)

    def update_credit(self, due_j: Floats, spent_j: Floats, log_factor: float, *, memory: bool) -> None:
        """Raise the credit of motes that spent less than their pace, and lower that of the others.

        Credit is never negative: a mote that spends too much is held back by its falling store.
        """
        turn_j = due_j + self.turn_j
        due, spent = due_j / turn_j, spent_j / turn_j
        per_turn = PRICES.credit_per_turn_with_memory if memory else PRICES.credit_per_turn
        step = 1 / (1 / per_turn + due / PRICES.credit_per_slot)
        self.credit = np.maximum(
            self.credit + step * (due * (1 - self.credit / PRICES.most_credit) - spent), 0.0
        )
        self.site_credit = PRICES.site_credit_kept * log_factor
