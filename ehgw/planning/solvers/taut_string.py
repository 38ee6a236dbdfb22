"""Waterfilling under a capacity: a taut string between two staircases, for all motes at once.

Plot a mote's spending so far against its widths so far. It must stay below what has flowed in, and above
that less the room in the store. The best plan is the shortest path between the two, and its slope is the
water level. So the level rises only where the store is empty, and falls only where it is full.
"""

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.planning.solvers.supply import Supply
from ehgw.planning.solvers.waterfilling import TRICKLE, fill_over_ground

_EMPTY, _FREE, _FULL, _FIXED = -1, 0, 1, 2
"""How the string is pinned after a cell. A cell with no room behind it is fixed for good."""
_ROUNDING = 1e-11
"""As a share of a mote's typical power, or of a level: what counts as no difference."""
_MOST_RELEASES = 50
"""A few are usual. Every release ends in a feasible and better plan, so stopping early is safe."""


class TautString:
    """As `Waterfilling`, for stores with a capacity but no highest power. Each solve starts from the last."""

    def __init__(self, supply: Supply) -> None:
        self.supply = supply
        self.typical_w = supply.mote_mean(supply.inflow_w)
        # In units of each mote's typical power, so that one running sum serves rich and poor motes alike.
        self._inflow = supply.inflow_w / self.typical_w
        self._room = np.minimum(supply.room_w, supply.mote_total(supply.inflow_w)) / self.typical_w
        self._pins = np.where(self._room > 0, _FREE, _FIXED).astype(np.int8)
        self._lots = _Lots(self._inflow, self._room, self.typical_w)

    def pour(self, widths: Floats) -> Floats:
        """Widths to the feasible powers that minimise Σ width² / p."""
        return np.maximum(self._tighten(self._inflow, widths), TRICKLE) * self.typical_w

    def nearest(self, wanted_w: Floats, widths: Floats) -> Floats:
        """Wanted powers to the feasible ones that minimise Σ (p − wanted)² / width."""

        def top_up(given_w: Floats, open_widths: Floats) -> Floats:
            return self._tighten(self._inflow - given_w / self.typical_w, open_widths) * self.typical_w

        return fill_over_ground(wanted_w, widths, top_up)

    def max_income(self, prices: Floats) -> float:
        """Prices to the largest Σ price · p: each lot goes to the best price before it would spill."""
        return self._lots.max_income(prices)

    def _tighten(self, water: Floats, widths: Floats) -> Floats:
        """Each cell's inflow and width to its outflow, width × level, along the taut string.

        Pins that pull the wrong way are released, and the string is pinned anew where it then crosses a
        staircase. That only ever shortens it.
        """
        for _ in range(_MOST_RELEASES):
            ends, levels, outflow = self._pin_crossings(water, widths)
            sides, rises = self._pins[ends[:-1]], levels[1:] - levels[:-1]
            pulling = (sides * rises > _ROUNDING * np.abs(levels[1:])) & (sides != _FIXED)
            if not pulling.any():
                break
            self._pins[ends[:-1][pulling]] = _FREE
        return outflow

    def _pin_crossings(self, water: Floats, widths: Floats) -> tuple[Ints, Floats, Floats]:
        """Add pins until the string is feasible; return their cells, the level up to each, and the outflow.

        Where a straight stretch crosses a staircase furthest, the taut string between its ends touches it.
        """
        pins, room = self._pins, self._room
        while True:
            ends = pins.nonzero()[0]
            edges = np.concatenate(([0], ends + 1))
            starts, lengths = edges[:-1], edges[1:] - edges[:-1]
            kept = room[ends] * (pins[ends] == _FULL)
            volumes = np.add.reduceat(water, starts) - kept
            volumes[1:] += kept[:-1]
            levels = volumes / np.add.reduceat(widths, starts)
            outflow = widths * levels.repeat(lengths)
            held = (water - outflow).cumsum()
            beyond = np.maximum(-held, held - room)
            beyond[ends] = 0.0
            furthest = np.maximum.reduceat(beyond, starts)
            if not furthest.max() > _ROUNDING:
                return ends, levels, outflow
            crossings = (beyond >= np.maximum(furthest, _ROUNDING).repeat(lengths)).nonzero()[0]
            pins[crossings] = np.where(held[crossings] < 0, _EMPTY, _FULL)


class _Lots:
    """The inflow, first in and first out, cut into lots that can each be spent in one run of cells."""

    def __init__(self, inflow: Floats, room: Floats, unit_w: Floats) -> None:
        arrived = inflow.cumsum()
        must_be_spent = np.maximum.accumulate(arrived - room).clip(min=0)
        marks = np.sort(np.concatenate(([0.0], arrived, must_be_spent)))
        sizes = np.diff(marks)
        tops, sizes = marks[1:][sizes > 0], sizes[sizes > 0]
        first, last = arrived.searchsorted(tops), must_be_spent.searchsorted(tops)
        self._sizes_w = sizes * unit_w[first]
        # Two windows of 2^k cells cover a run, so a table of such windows' best prices answers for all lots.
        doublings = np.log2(last - first + 1).astype(np.int64)
        self._best = np.empty((doublings.max() + 1, len(inflow)))
        self._windows = doublings * len(inflow) + np.array([first, last + 1 - 2**doublings])

    def max_income(self, prices: Floats) -> float:
        best = self._best
        best[0] = prices
        for doubling in range(1, len(best)):
            half, windows = 2 ** (doubling - 1), len(prices) + 1 - 2**doubling
            narrow = best[doubling - 1]
            np.maximum(narrow[:windows], narrow[half : half + windows], out=best[doubling, :windows])
        return float(best.take(self._windows).max(axis=0) @ self._sizes_w)
