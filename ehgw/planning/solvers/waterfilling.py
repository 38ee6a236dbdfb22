"""Directional waterfilling for all motes at once: water flows forward in time, and never back."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import isotonic_regression

from ehgw.model.arrays import Floats
from ehgw.planning.solvers.supply import Supply

_DRY = 1e-12
"""What is left of a dry cell's width, since the regression takes no weight of zero."""
TRICKLE = 1e-14
"""The least power that is poured, as a share of the typical one: its logarithm will be taken."""


class Waterfilling:
    """Stores without a capacity or a highest power. All arrays are over the supply's cells."""

    def __init__(self, supply: Supply) -> None:
        self.supply = supply
        self.typical_w = supply.mote_mean(supply.inflow_w)
        # The level can rise only where energy arrives, so the cells from one arrival to the next act as one.
        self._epochs = np.flatnonzero(supply.inflow_w)
        self._edges = np.append(self._epochs, len(supply))
        self._inflow_w = supply.inflow_w[self._epochs]
        self._firsts = np.searchsorted(self._epochs, supply.starts)
        counts = np.diff(self._firsts, append=len(self._epochs))
        self._mote = np.arange(len(counts)).repeat(counts)
        self._last_epoch = (self._firsts + counts - 1)[self._mote]
        self._total_w = self._by_mote(np.add, self._inflow_w)
        self._reversed_inflow_w = supply.scatter(supply.inflow_w)[::-1].copy()
        self._terrace = 3.0 * self._mote

    def pour(self, widths: Floats) -> Floats:
        """Widths to the feasible powers that minimise Σ width² / p: width × a level that never falls."""
        spans = np.add.reduceat(widths, self._epochs)
        return widths * self._levels(self._inflow_w, spans, self._total_w / spans[self._last_epoch])

    def nearest(self, wanted_w: Floats, widths: Floats) -> Floats:
        """Wanted powers to the feasible ones that minimise Σ (p − wanted)² / width."""
        depth = self._by_mote(np.maximum, np.maximum.reduceat(np.abs(wanted_w) / widths, self._epochs))

        def top_up(given_w: Floats, open_widths: Floats) -> Floats:
            spans = np.add.reduceat(open_widths, self._epochs)
            water = self._inflow_w - np.add.reduceat(given_w, self._epochs)
            return open_widths * self._levels(water, spans, depth + self._total_w / spans[self._last_epoch])

        return fill_over_ground(wanted_w, widths, top_up)

    def max_income(self, prices: Floats) -> float:
        """Prices to the largest Σ price · p: each arrival goes to the best price still to come."""
        best_to_come = np.maximum.accumulate(self.supply.scatter(prices)[::-1])
        return float(np.vdot(best_to_come, self._reversed_inflow_w))

    def _levels(self, water: Floats, spans: Floats, reach: Floats) -> Floats:
        """Each cell's level: the isotonic regression of the epochs' water / span, weighted by span.

        No level of a mote is further from zero than its `reach`. Scaled by that, and each set on a terrace
        above the last, all motes go through one regression without mixing.
        """
        pools = isotonic_regression(water / (spans * reach) + self._terrace, weights=spans)
        levels: Floats = np.add.reduceat(water, pools.blocks[:-1]) / pools.weights
        edges = self._edges[pools.blocks]
        return levels.repeat(edges[1:] - edges[:-1])

    def _by_mote(self, combine: np.ufunc, epochs: Floats) -> Floats:
        combined: Floats = combine.reduceat(epochs, self._firsts)[self._mote]
        return combined


def fill_over_ground(wanted_w: Floats, widths: Floats, top_up: Callable[[Floats, Floats], Floats]) -> Floats:
    """Waterfilling over a ground of height −wanted / width, cut to what is wanted. Arrays are (N,).

    `top_up` takes what each cell is given, and its width, to its part of the energy that is left or lacking.
    Cells that come out negative are dry. Leaving them out only lowers the levels, so they stay dry.
    """
    wet = np.ones(len(widths), dtype=bool)
    while True:
        power_w = wet * (wanted_w + top_up(wanted_w * wet, np.where(wet, widths, _DRY * widths)))
        if power_w.min() >= 0:
            return np.minimum(power_w, np.maximum(wanted_w, 0.0))
        wet &= power_w >= 0
