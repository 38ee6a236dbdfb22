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
    """How far the site has run ahead of its budget.

    A tightly held budget would raise thresholds just when the field moves and uplinks are worth most.
    """

    spans: float = stored("spans", 0.0)

    def spend(self, uplinks: float, budget: float, slots: float, span_slots: float) -> None:
        """So many uplinks were sent in so many slots, against a budget for each slot."""
        least, most = PACING.debt_range_spans
        self.spans = min(
            max(self.spans + (uplinks / budget - PACING.budget_share * slots) / span_slots, least), most
        )

    def allowed(self, budget: float) -> float:
        """The uplinks a slot to plan for."""
        deep = max(self.spans - PACING.free_debt_spans, 0.0) / PACING.deep_debt_spans
        return PACING.budget_share * budget * float(np.exp(-self.spans / PACING.debt_spans - deep))
