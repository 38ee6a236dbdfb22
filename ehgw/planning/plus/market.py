"""One slot's auction from start to end: who takes part, and the common level that clears the market."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.network import Network
from ehgw.planning.plus.auction import Auction
from ehgw.planning.plus.posterior import GainCurves, Posterior, curves_beside
from ehgw.planning.plus.prices import BreakEven, break_even
from ehgw.planning.plus.settings import AUCTION
from ehgw.planning.plus.terms import Bidder, SpendingTerms
from ehgw.planning.policy import Situation


class SlotBudget(NamedTuple):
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
class AuctionResult:
    """Who won a slot's channels, and what all bid. Arrays are (M,)."""

    energy_j: Floats
    """What goes into power."""
    surplus: Floats
    """Each mote's best bid beside the others."""
    lone_surplus: Floats
    """Its bid with nobody else chosen."""
    weakest_bid: float
    """The weakest winning bid, or zero if a channel stayed free."""
    break_even: BreakEven
    log_factor: float
    """The common shift of the log levels that the slot ended with."""


def clear(
    network: Network,
    situation: Situation,
    alone: GainCurves,
    terms: SpendingTerms,
    budget: SlotBudget,
    log_factor: float,
) -> AuctionResult:
    """Auction the channels, starting with all log levels shifted by `log_factor`."""
    prior = situation.prior
    size = max(AUCTION.shortlist_per_channel * network.channels, AUCTION.shortest_list_motes)
    site_due = float(budget.due_j.dot(terms.level**-2)) + 1e-300
    if prior.components <= AUCTION.many_components or size >= network.motes:
        auction = Auction(Posterior.of_all(prior, alone.coding_j), terms, network.channels)
        return _run_rounds(auction, terms, budget, site_due, log_factor, revisions=2)
    return _clear_shortlist(network, situation, alone, terms, budget, site_due, log_factor, size)


def _clear_shortlist(
    network: Network,
    situation: Situation,
    alone: GainCurves,
    terms: SpendingTerms,
    budget: SlotBudget,
    site_due: float,
    log_factor: float,
    size: int,
) -> AuctionResult:
    """The same for a large site, where only `size` motes take part and the rest learn from their rank."""
    prior = situation.prior
    spaced = np.arange(AUCTION.reference_motes) * network.motes // AUCTION.reference_motes
    others = (spaced + situation.slot % network.motes) % network.motes
    curves, nearest = curves_beside(prior, alone, others, np.minimum(budget.turn_j, budget.top_j)[others])
    bidder = Bidder(terms, math.exp(log_factor))
    surplus = bidder(curves)[1]
    listed = _shortlist(surplus, terms, nearest, size)
    their_terms, their_budget = terms.of(listed), SlotBudget(*np.array(budget)[:, listed])
    auction = Auction(Posterior.of_some(prior, alone.coding_j, listed), their_terms, network.channels)
    few = _run_rounds(
        auction,
        their_terms,
        their_budget,
        site_due,
        log_factor,
        revisions=int(network.channels <= AUCTION.many_channels),
    )

    # Off the shortlist, a mote is measured against the bid that ranked last among those with a channel.
    to_beat = np.full((1, network.motes), max(np.sort(surplus)[-network.channels], 0.0))
    one_offer = GainCurves(curves.squared_cross[None], curves.variance[None], curves.coding_j)
    seen = np.array(break_even(one_offer, to_beat, budget.overhead_j, budget.least_j, budget.top_j))
    energy_j = np.zeros(network.motes)
    seen[:, listed], energy_j[listed], surplus[listed] = few.break_even, few.energy_j, few.surplus
    return AuctionResult(
        energy_j, surplus, bidder(alone)[1], few.weakest_bid, BreakEven(*seen), few.log_factor
    )


def _run_rounds(
    auction: Auction,
    terms: SpendingTerms,
    budget: SlotBudget,
    site_due: float,
    log_factor: float,
    revisions: int,
) -> AuctionResult:
    """Fill and revise the channels, so that the site spends energy worth about `site_due` in distortion.

    Between rounds all levels move together. Each mote's level assumes that the others carry on as before, so
    without the common shift they would all hold back, or all spend, at once.
    """
    price = terms.level**-2
    entry, due = price * budget.overhead_j, price * budget.due_j
    grain = AUCTION.clearing_turns * float((due / (due.sum() + 1e-300)).dot(entry + price * budget.least_j))
    # Where a slot's pace is only a few whole packets, shifting at once would swing between all and none.
    at_once = (site_due / (site_due + grain)) ** 2 if revisions else 0.0

    def miss() -> float:
        spent = sum(price.item(i) * held_j + entry.item(i) for i, held_j in auction.held_j.items())
        return (site_due - spent) / (site_due + spent + grain)

    # Left free, the first motes seated would spend as if nobody were to join them.
    auction.fill(Bidder(terms.up_to(budget.turn_j), math.exp(log_factor)))
    missed = miss()
    for _ in range(revisions):
        log_factor += at_once * AUCTION.clearing_step * missed
        auction.revise(Bidder(terms, math.exp(log_factor)))
        if abs(missed := miss()) < AUCTION.close_enough_share:
            break
    log_factor += (1 - at_once) * AUCTION.clearing_step * missed
    offers = auction.last_round()
    seen = break_even(offers.curves, offers.to_beat(), budget.overhead_j, budget.least_j, budget.top_j)
    weakest_bid = max(float(offers.surplus.max(axis=1).min()), 0.0)
    return AuctionResult(
        auction.energy_j(), offers.surplus.max(axis=0), auction.lone_surplus, weakest_bid, seen, log_factor
    )


def _shortlist(surplus: Floats, terms: SpendingTerms, nearest: Ints, size: int) -> Ints:
    """`size` motes: the best bids overall, in turns with the best of each neighbourhood (`nearest`)."""
    bids = np.where(terms.most_j > 0, np.where(terms.spilling, np.maximum(surplus, 0.0), surplus), -np.inf)
    by_bid = np.argsort(-bids, kind="stable")
    grouped = np.argsort(nearest[by_bid], kind="stable")
    groups, place = nearest[by_bid][grouped], np.arange(len(bids))
    local_place = np.empty_like(place)
    local_place[grouped] = place - np.searchsorted(groups, groups)
    rank = np.where(
        bids[by_bid] > -np.inf, np.minimum(place, local_place * AUCTION.reference_motes), len(bids)
    )
    return by_bid[np.argsort(rank, kind="stable")[:size]]
