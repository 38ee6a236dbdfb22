"""One slot's auction from start to end: who takes part, and the common level that clears the market."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.network import Network
from ehgw.planning.plus.auction import Auction
from ehgw.planning.plus.posterior import Curves, Posterior, curves_beside
from ehgw.planning.plus.prices import Chances, chances
from ehgw.planning.plus.terms import Bidding, Terms
from ehgw.planning.policy import Situation

_CLEARING_STEP = 0.44
"""How far the common log level moves before a revision if the site spends nothing of its pace."""
_CLEARING_TURNS = 5.0
"""A miss by this many overheads is half put down to transmissions coming whole."""
_CLOSE_ENOUGH = 0.15
"""A second revision follows only if the first misses the pace by more. A third gains next to nothing."""
_MANY_COMPONENTS = 200
"""Past this, a rank-one update of the whole posterior is too slow, and only a shortlist takes part."""
_MANY_CHANNELS = 32
"""Past this, a shortlist is not revised: that would double the work, for at most 3% of the distortion."""
_SHORTLIST_PER_CHANNEL, _SHORTEST_LIST = 2, 48
_STAND_INS = 16
"""The shortlist is ranked beside so many other motes. Ranked alone, all would vie for the same component."""


class Budget(NamedTuple):
    """What each mote has to spend. Arrays are (M,)."""

    due_j: Floats
    """Its pace in this slot."""
    turn_j: Floats
    """A usual transmission."""
    top_j: Floats
    """The most that it could ever put into one."""
    least_j: Floats
    overhead_j: Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are (M,)."""

    energy_j: Floats
    """What goes into power."""
    surplus: Floats
    """Each mote's best bid beside the others."""
    lone_surplus: Floats
    """Its bid with nobody else chosen."""
    bar: float
    """The weakest winning bid, or zero if a channel stayed free."""
    chances: Chances
    log_factor: float
    """The common shift of the log levels that the slot ended with."""


def clear(
    network: Network, situation: Situation, alone: Curves, terms: Terms, budget: Budget, log_factor: float
) -> Outcome:
    """Auction the channels, starting with all log levels shifted by `log_factor`."""
    prior, size = situation.prior, max(_SHORTLIST_PER_CHANNEL * network.channels, _SHORTEST_LIST)
    site_due = float(budget.due_j.dot(terms.level**-2)) + 1e-300
    if len(prior.covariance) <= _MANY_COMPONENTS or size >= network.motes:
        auction = Auction(Posterior.of_all(prior, alone.coding_j), terms, network.channels)
        return _run(auction, terms, budget, site_due, log_factor, revisions=2)

    spaced = np.arange(_STAND_INS) * network.motes // _STAND_INS
    others = (spaced + situation.slot % network.motes) % network.motes
    curves, nearest = curves_beside(prior, alone, others, np.minimum(budget.turn_j, budget.top_j)[others])
    bidding = Bidding(terms, math.exp(log_factor))
    surplus = bidding(curves)[1]
    listed = _shortlist(surplus, terms, nearest, size)
    their_terms, their_budget = terms.of(listed), Budget(*np.array(budget)[:, listed])
    auction = Auction(Posterior.of_some(prior, alone.coding_j, listed), their_terms, network.channels)
    few = _run(
        auction,
        their_terms,
        their_budget,
        site_due,
        log_factor,
        revisions=int(network.channels <= _MANY_CHANNELS),
    )

    # Off the shortlist, a mote is measured against the bid that ranked last among those with a channel.
    to_beat = np.full((1, network.motes), max(np.sort(surplus)[-network.channels], 0.0))
    one_offer = Curves(curves.reach[None], curves.variance[None], curves.coding_j)
    seen = np.array(chances(one_offer, to_beat, budget.overhead_j, budget.least_j, budget.top_j))
    energy_j = np.zeros(network.motes)
    seen[:, listed], energy_j[listed], surplus[listed] = few.chances, few.energy_j, few.surplus
    return Outcome(energy_j, surplus, bidding(alone)[1], few.bar, Chances(*seen), few.log_factor)


def _run(
    auction: Auction, terms: Terms, budget: Budget, site_due: float, log_factor: float, revisions: int
) -> Outcome:
    """Between rounds all levels move together, so that the site spends energy worth about `site_due`.

    Each mote's level assumes that the others carry on as before. Without the common shift they would all
    hold back, or all spend, at once.
    """
    price = terms.level**-2
    entry, due = price * budget.overhead_j, price * budget.due_j
    grain = _CLEARING_TURNS * float((due / (due.sum() + 1e-300)).dot(entry + price * budget.least_j))
    # Where a slot's pace is only a few whole packets, shifting at once would swing between all and none.
    at_once = (site_due / (site_due + grain)) ** 2 if revisions else 0.0

    def miss() -> float:
        spent = sum(price.item(i) * held_j + entry.item(i) for i, held_j in auction.held_j.items())
        return (site_due - spent) / (site_due + spent + grain)

    # Left free, the first motes seated would spend as if nobody were to join them.
    auction.fill(Bidding(terms.up_to(budget.turn_j), math.exp(log_factor)))
    missed = miss()
    for _ in range(revisions):
        log_factor += at_once * _CLEARING_STEP * missed
        auction.revise(Bidding(terms, math.exp(log_factor)))
        if abs(missed := miss()) < _CLOSE_ENOUGH:
            break
    log_factor += (1 - at_once) * _CLEARING_STEP * missed
    offers = auction.last_round()
    seen = chances(offers.curves, offers.to_beat(), budget.overhead_j, budget.least_j, budget.top_j)
    bar = max(float(offers.surplus.max(axis=1).min()), 0.0)
    return Outcome(
        auction.energy_j(), offers.surplus.max(axis=0), auction.lone_surplus, bar, seen, log_factor
    )


def _shortlist(surplus: Floats, terms: Terms, nearest: Ints, size: int) -> Ints:
    """The best bids overall, taken in turns with the best of each neighbourhood, lest all see one thing."""
    bids = np.where(terms.most_j > 0, np.where(terms.spilling, np.maximum(surplus, 0.0), surplus), -np.inf)
    by_bid = np.argsort(-bids, kind="stable")
    grouped = np.argsort(nearest[by_bid], kind="stable")
    groups, place = nearest[by_bid][grouped], np.arange(len(bids))
    local_place = np.empty_like(place)
    local_place[grouped] = place - np.searchsorted(groups, groups)
    rank = np.where(bids[by_bid] > -np.inf, np.minimum(place, local_place * _STAND_INS), len(bids))
    return by_bid[np.argsort(rank, kind="stable")[:size]]
