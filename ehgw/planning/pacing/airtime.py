"""One price for the site's airtime: waterfilling over motes, with the budget held loosely over time."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.pacing.settings import PACING


def water_level(demand: Floats, least: Floats, most: Floats, total: float) -> float:
    """The level at which the rates clip(level · demand, least, most), each (M,), add up to `total`.

    It falls as the price rises. The sum is piecewise linear in it, so its corners give it exactly.
    """
    if total >= most.sum():
        return np.inf
    corners = np.concatenate([least / demand, most / demand])
    order = np.argsort(corners)
    corners, slopes = corners[order], np.concatenate([demand, -demand])[order].cumsum().clip(min=0)
    sums = least.sum() + np.append(0.0, np.cumsum(slopes[:-1] * np.diff(corners)))
    return float(np.interp(total, sums, corners))


@dataclass(eq=False)
class AirtimeDebt(Learnt):
    """How far the site has run ahead of its budget, in units of `debt_spans` of budget.

    A tightly held budget would raise thresholds just when the field moves and uplinks are worth most.
    """

    debt: float = stored("debt", 0.0)

    def spend(self, uplinks: float, budget: float, slots: float, span_slots: float) -> None:
        """So many uplinks were sent in so many slots, against a budget for each slot."""
        over = (uplinks / budget - PACING.budget_share * slots) / (PACING.debt_spans * span_slots)
        self.debt = min(max(self.debt + over, PACING.debt_range[0]), PACING.debt_range[1])

    def allowed(self, budget: float) -> float:
        """The uplinks a slot to plan for."""
        return PACING.budget_share * budget * float(np.exp(-self.debt))
