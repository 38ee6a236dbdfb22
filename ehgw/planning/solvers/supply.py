"""The energy that a selection can draw on, as flat arrays over the cells in which a mote may transmit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.planning.problem import Problem
from ehgw.planning.solvers.selection import informative


@dataclass(frozen=True, eq=False)
class Supply:
    """A cell is a mote in a slot. Arrays have one entry a cell, ordered by mote and then by slot.

    Every plan that wastes nothing is the plan that spends as early as it can, with some of its spending put
    off. So spill and overhead are settled here, once, and the solvers see only a flow that may be held back.
    Energy is in watts for one slot.
    """

    shape: tuple[int, int]
    """(T, M)."""
    position: Ints
    """The cell's place in a flattened (T, M) table."""
    starts: Ints
    """Each mote's first cell, whose inflow is positive. Motes that can never transmit have no cells."""
    inflow_w: Floats
    """What the earliest plan spends here."""
    room_w: Floats
    """How much can be held back until the mote's next cell without a spill."""
    peak_w: Floats

    def __len__(self) -> int:
        return len(self.position)

    def gather(self, table: Floats) -> Floats:
        """A (T, M) table to its cells' values, (N,)."""
        return table.take(self.position)

    def scatter(self, values: Floats) -> Floats:
        """The cells' values, (N,), to a (T, M) table that is zero elsewhere."""
        table = np.zeros(self.shape)
        table.ravel()[self.position] = values
        return table

    def mote_total(self, values: Floats) -> Floats:
        """For each cell, the sum over its mote's cells."""
        return np.add.reduceat(values, self.starts).repeat(self._counts)

    def mote_mean(self, values: Floats) -> Floats:
        """For each cell, the mean over its mote's cells."""
        return (np.add.reduceat(values, self.starts) / self._counts).repeat(self._counts)

    @cached_property
    def _counts(self) -> Ints:
        return np.diff(self.starts, append=len(self))


def supply_for(problem: Problem, selection: Bools) -> Supply:
    """A selection, (T, M), to its supply. Motes pay overhead in each selected slot, and must be able to."""
    network = problem.network
    selection = selection & informative(problem.prior)
    if problem.is_ideal:
        spent_j, headroom_j = _earliest_ideal(problem, selection), None
    else:
        spent_j, headroom_j = _earliest(problem, selection)
    mote, slot = np.nonzero((selection & np.logical_or.accumulate(spent_j > 0)).T)
    position = slot * problem.motes + mote
    starts = np.searchsorted(mote, np.flatnonzero(spent_j.any(axis=0)))
    room_j = np.full(len(mote), np.inf)
    if headroom_j is not None and len(mote):
        after_each_slot = np.append(headroom_j.T.ravel()[1:], np.inf)
        room_j = np.minimum.reduceat(after_each_slot, mote * problem.slots + slot)
    room_j[starts - 1] = 0.0  # a mote's last cell has nowhere to pass energy on to
    return Supply(
        shape=(problem.slots, problem.motes),
        position=position,
        starts=starts,
        inflow_w=spent_j.take(position) / network.slot_s,
        room_w=room_j / network.slot_s,
        peak_w=network.max_power_w[mote],
    )


def _earliest_ideal(problem: Problem, selection: Bools) -> Floats:
    """What the earliest plan radiates, (T, M), if stores have no limits: all since the last turn."""
    spent_j = np.maximum.accumulate(problem.arrivals_j.cumsum(axis=0) * selection)
    spent_j[1:] = spent_j[1:] - spent_j[:-1]
    return spent_j


def _earliest(problem: Problem, selection: Bools) -> tuple[Floats, Floats]:
    """What the earliest plan radiates, and how far from full its stores are after each arrival. (T, M)."""
    network = problem.network
    fees_j = selection * network.overhead_j
    peaks_j = np.where(selection, network.max_power_w * network.slot_s, 0.0)
    owed_j = fees_j.copy()  # this slot's overhead, and what later ones need beyond later arrivals
    for slot in range(problem.slots - 2, -1, -1):
        owed_j[slot] += np.maximum(owed_j[slot + 1] - problem.arrivals_j[slot + 1], 0.0)
    spent_j, headroom_j = np.empty_like(fees_j), np.empty_like(fees_j)
    stored_j = np.zeros(problem.motes)
    for slot, arrived_j in enumerate(problem.arrivals_j):
        stored_j = np.minimum(stored_j + arrived_j, network.capacity_j)
        headroom_j[slot] = network.capacity_j - stored_j
        spent_j[slot] = np.clip(stored_j - owed_j[slot], 0.0, peaks_j[slot])
        stored_j = np.maximum(stored_j - spent_j[slot] - fees_j[slot], 0.0)
    return spent_j, headroom_j
