"""One slot's auction from start to end: who takes part, and the common level that clears the market."""

import math
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.network import Network
from ehgw.model.prior import Prior
from ehgw.planning.plus.auction import Auction, Round
from ehgw.planning.plus.posterior import Curves, Posterior
from ehgw.planning.plus.terms import Bidding, Terms

_REVISIONS = 2
"""A third gains under 0.3%."""
_CLEARING_STEP = 0.44
"""How far the common log level moves before a revision if the site spends nothing of its pace."""
_CLOSE_ENOUGH = 0.15
_CLEARING_TURNS = 5.0
"""A miss by this many overheads is half put down to transmissions coming whole."""
_LARGE_SITE = 40_000
"""Motes times components. Past this, only a shortlist takes part."""
_SHORTLIST_PER_CHANNEL, _SHORTEST_LIST = 2, 48


@dataclass(frozen=True, eq=False)
class Outcome:
    energy_j: Floats
    """(M,): what goes into power."""
    log_factor: float
    """The common shift of the log levels that the slot ended with."""
    lone_surplus: Floats
    """(M,): each mote's bid if nobody else transmitted."""
    shortlist: Ints | None
    """Who took part, unless all did."""
    last_round: Round


def clear(
    network: Network,
    prior: Prior,
    alone: Curves,
    terms: Terms,
    due_j: Floats,
    turn_j: Floats,
    log_factor: float,
) -> Outcome:
    """Auction the channels, moving all levels together so that the site spends about `due_j`.

    Each mote's level assumes that the others carry on as before. Without the common shift they would all
    hold back, or all spend, at once.
    """
    price = terms.level**-2
    due = price * due_j
    site_due = float(due.sum()) + 1e-300
    grain = _CLEARING_TURNS * float((due / site_due) @ (price * network.overhead_j))
    # The first motes seated would spend far too much, as if nobody were to join them.
    opening = Bidding(terms.up_to(turn_j), math.exp(log_factor))
    lone_surplus = opening(alone)[1]
    shortlist = _shortlist(prior, np.where(terms.most_j > 0, lone_surplus, -np.inf), terms, network.channels)
    overhead_j = network.overhead_j
    if shortlist is None:
        posterior = Posterior.of_all(prior, alone.coding_j)
    else:
        posterior = Posterior.of_some(prior, alone.coding_j, shortlist)
        terms, price, overhead_j = terms.of(shortlist), price[shortlist], overhead_j[shortlist]
        opening = Bidding(terms.up_to(turn_j[shortlist]), math.exp(log_factor))

    auction = Auction(posterior, terms, network.channels)
    auction.fill(opening)
    for revision in range(_REVISIONS):
        spent = sum(price.item(i) * (held_j + overhead_j.item(i)) for i, held_j in auction.held_j.items())
        miss = (site_due - spent) / (site_due + spent + grain)
        if revision and abs(miss) < _CLOSE_ENOUGH:
            break
        log_factor += _CLEARING_STEP * miss
        auction.revise(Bidding(terms, math.exp(log_factor)))
    energy_j, held = np.zeros(network.motes), list(auction.held_j)
    energy_j[held if shortlist is None else shortlist[held]] = list(auction.held_j.values())
    return Outcome(energy_j, log_factor, lone_surplus, shortlist, auction.last_round())


def _shortlist(prior: Prior, lone_surplus: Floats, terms: Terms, channels: int) -> Ints | None:
    motes, size = len(lone_surplus), max(_SHORTLIST_PER_CHANNEL * channels, _SHORTEST_LIST)
    if motes * len(prior.covariance) <= _LARGE_SITE or size >= motes:
        return None
    return np.argpartition(-np.where(terms.spilling, np.maximum(lone_surplus, 0.0), lone_surplus), size)[
        :size
    ]
