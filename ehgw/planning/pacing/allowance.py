"""The uplinks that each mote's store and harvest can pay for."""

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.planning.energy.forecast import HarvestForecast
from ehgw.planning.pacing.settings import PACING
from ehgw.planning.pacing.terms import PacingTerms


def check_share(terms: PacingTerms) -> Floats:
    """(M,): a rule's check period as a share of its expected gap.

    With gap g and check period c, a random walk's error is g/6 + c/3 and the power is overhead/g + sense/c.
    For a given power, the error is least at c/g = √(sense / 2 overhead).
    """
    overhead_j = terms.network.overhead_j.clip(min=1e-30)
    share: Floats = np.sqrt(terms.sense_j / (2 * overhead_j)).clip(PACING.least_check_share, 1.0)
    return share


def affordable_rates(
    terms: PacingTerms, forecast: HarvestForecast, stored_j: Floats, watched: Bools
) -> tuple[Floats, Floats]:
    """The rates, each (M,), that the store and the harvest pay for, and that the harvest alone does.

    The first neither runs the store dry nor lets it spill. For a mote whose store has not been `watched`, or
    whose uplinks are free, they are infinite and zero.
    """
    network = terms.network
    reserve_j = np.minimum(
        PACING.reserve_uplinks * network.overhead_j, PACING.reserve_share * network.capacity_j
    )
    pace_j = forecast.pace_j(stored_j - reserve_j, network.capacity_j - reserve_j)
    harvest_j = forecast.expected_j[:, -1] / forecast.farthest_slots
    # A mote takes up a rule only when it sends, so a rule that spent nothing would outlast any shortage.
    least_j = PACING.least_harvest_share * harvest_j + stored_j / PACING.savings_slots
    # The store's level corrects the forecast, which is late in a dull week and blind at a full store.
    low = (stored_j / (PACING.low_reserves * reserve_j).clip(min=1e-30)).clip(PACING.least_low, 1.0)
    full = ((stored_j + network.overhead_j) / network.capacity_j - PACING.full_from) / (1 - PACING.full_from)
    correction = low * (1 + PACING.full_boost * full.clip(0.0, 1.0))
    known = watched & (network.overhead_j + terms.sense_j > 0)
    paced, harvested = (
        _rate(terms, correction * each.clip(min=0)) for each in (np.maximum(pace_j, least_j), harvest_j)
    )
    return np.where(known, paced, np.inf), np.where(known, harvested, 0.0)


def _rate(terms: PacingTerms, spend_j: Floats) -> Floats:
    """(M,): the uplinks a slot that so many joules a slot buy, with their checks, at most one a slot."""
    overhead_j = terms.network.overhead_j.clip(min=1e-30)
    readings = np.where(terms.by_rule, 1 / check_share(terms), 1.0)
    rate: Floats = spend_j / (overhead_j + readings * terms.sense_j)
    checking_every_slot: Floats = (spend_j - terms.sense_j) / overhead_j
    return np.maximum(rate, checking_every_slot)
