"""Why each mote was or was not chosen, read from the auction's own bids."""

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.plus.posterior import Curves
from ehgw.planning.plus.terms import Terms
from ehgw.planning.policy import Decision, Reason, Situation

_OVERLAP = 0.5
"""A chosen mote is a rival if its samples explain this share of the variance of what a mote sees."""


def explained(
    situation: Situation,
    terms: Terms,
    alone: Curves,
    energy_j: Floats,
    power_w: Floats,
    lone_surplus: Floats,
    surplus: Floats,
) -> Decision:
    """`lone_surplus` is each mote's bid with nobody else chosen, and `surplus` its best beside the others."""
    prior, chosen = situation.prior, np.flatnonzero(power_w)
    reason = np.where(surplus > 0, Reason.OUTRANKED.value, Reason.SAVING.value)
    able, rival = terms.most_j > 0, np.full(len(reason), -1)
    if len(chosen):
        rows = prior.cross_covariance[chosen]
        shared = rows if prior.coefficients is None else rows @ prior.coefficients.T
        overlap = shared**2 / (alone.variance[chosen] + alone.coding_j[chosen] / energy_j[chosen])[:, None]
        overlaps = overlap.max(axis=0) > _OVERLAP * (alone.variance - prior.noise_variance)
        bar = surplus[chosen].min()
        redundant = overlaps & able & (lone_surplus > max(bar, 0.0)) & (power_w == 0)
        reason[redundant], rival[redundant] = (
            Reason.REDUNDANT.value,
            chosen[overlap.argmax(axis=0)[redundant]],
        )
    reason[~able] = Reason.NO_ENERGY.value
    reason[~situation.available] = Reason.UNAVAILABLE.value
    reason[chosen] = Reason.CHOSEN.value
    return Decision(power_w, reason, rival)
