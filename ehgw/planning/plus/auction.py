"""One slot's channels go to the motes whose information most exceeds the worth of the energy it takes."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.plus.posterior import GainCurves, Posterior
from ehgw.planning.plus.settings import AUCTION
from ehgw.planning.plus.terms import Bidder, SpendingTerms

_LEAST_SURPLUS = np.finfo(float).tiny
"""The least surplus of a mote whose store is spilling: it wins a free channel, and no other."""


class OfferRound(NamedTuple):
    """The offers of one revision, with a row for each channel and a column for each mote."""

    curves: GainCurves
    surplus: Floats

    def to_beat(self) -> Floats:
        """For each channel and mote, (K, M), the best surplus among the other motes."""
        rows, best = np.arange(len(self.surplus)), self.surplus.argmax(axis=1)
        surplus = np.maximum(self.surplus, 0.0)
        to_beat: Floats = surplus[rows, best][:, None].repeat(surplus.shape[1], axis=1)
        surplus[rows, best] = 0.0
        to_beat[rows, best] = surplus.max(axis=1)
        return to_beat


class Auction:
    """Fills the channels one at a time, then offers each again with the others in place."""

    def __init__(self, posterior: Posterior, terms: SpendingTerms, channels: int) -> None:
        self._posterior, self._channels = posterior, channels
        self._floor = (
            np.where(terms.spilling, _LEAST_SURPLUS, -np.inf) if np.count_nonzero(terms.spilling) else None
        )
        self._barred = np.zeros(len(terms.level))
        self._offers: deque[tuple[Floats, Floats, Floats]] = deque(maxlen=AUCTION.kept_offers)
        self.lone_surplus = np.zeros(len(terms.level))
        """Each mote's latest bid with nobody else chosen."""
        self.held_j: dict[int, float] = {}
        """The energy that each chosen mote puts into power."""

    def seat(self, mote: int, energy_j: float) -> None:
        """Give this mote a channel, with this energy for its power."""
        self.held_j[mote], self._barred[mote] = energy_j, np.inf
        self._posterior.add(mote, energy_j)

    def fill(self, bidder: Bidder) -> None:
        """Give away free channels for as long as a mote gains by one."""
        while len(self.held_j) < self._channels and self._offer(bidder):
            pass

    def revise(self, bidder: Bidder) -> None:
        """Offer each channel again with the others in place: it may change power or hands, or fall free."""
        self._offers.clear()
        for mote in list(self.held_j):
            self._posterior.remove(mote, self.held_j.pop(mote))
            self._barred[mote] = 0.0
            self._offer(bidder)
        self.fill(bidder)

    def energy_j(self) -> Floats:
        """What each mote puts into power, (M,)."""
        energy_j = np.zeros(len(self._barred))
        energy_j[list(self.held_j)] = list(self.held_j.values())
        return energy_j

    def last_round(self) -> OfferRound:
        squared_cross, variance, surplus = np.array(self._offers).swapaxes(0, 1)
        return OfferRound(GainCurves(squared_cross, variance, self._posterior.coding_j), surplus)

    def _offer(self, bidder: Bidder) -> bool:
        """Give one channel to the best positive bid, and return whether there was one."""
        curves = self._posterior.curves()
        energy_j, surplus = bidder(curves)
        if self._floor is not None:
            surplus = np.maximum(surplus, self._floor)
        surplus -= self._barred
        if not self.held_j:
            self.lone_surplus = surplus
        self._offers.append((curves.squared_cross, curves.variance, surplus))
        best = int(surplus.argmax())
        if won := surplus.item(best) > 0:
            self.seat(best, energy_j.item(best))
        return won
