"""Why each mote was or was not chosen, read from the auction's own bids."""

import numpy as np

from ehgw.model.arrays import Bools, Ints
from ehgw.planning.plus.market import AuctionResult
from ehgw.planning.plus.posterior import GainCurves
from ehgw.planning.plus.settings import AUCTION
from ehgw.planning.policy import Reason, Situation


def reasons(
    situation: Situation, alone: GainCurves, able: Bools, outcome: AuctionResult
) -> tuple[Ints, Ints]:
    """Each mote's `Reason` and rival, both (M,). One that would win alone and has a rival is redundant."""
    prior, (chosen,) = situation.prior, outcome.energy_j.nonzero()
    reason = np.where(outcome.surplus > 0, Reason.OUTRANKED.value, Reason.SAVING.value)
    rival = np.full(len(reason), -1)
    if len(chosen):
        rows = prior.cross_rows(chosen)
        shared = prior.at_motes(rows)
        sent_variance = alone.variance[chosen] + alone.coding_j[chosen] / outcome.energy_j[chosen]
        explained = shared * shared / sent_variance[:, None]
        overlaps = explained.max(axis=0) > AUCTION.rival_overlap * (alone.variance - prior.noise_variance)
        redundant = overlaps & able & (outcome.lone_surplus > outcome.weakest_bid)
        redundant[chosen] = False
        reason[redundant] = Reason.REDUNDANT.value
        rival[redundant] = chosen[explained[:, redundant].argmax(axis=0)]
    reason[~able] = Reason.NO_ENERGY.value
    reason[~situation.available] = Reason.UNAVAILABLE.value
    reason[chosen] = Reason.CHOSEN.value
    return reason, rival
