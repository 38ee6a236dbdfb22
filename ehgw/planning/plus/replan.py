"""One pass through a known problem: every slot is auctioned again, with the rest of a plan as its future."""

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.plus.auction import Auction
from ehgw.planning.plus.posterior import Posterior, coding_j
from ehgw.planning.plus.settings import REPLAN
from ehgw.planning.plus.terms import Bidder, SpendingTerms
from ehgw.planning.problem import Problem
from ehgw.planning.solvers.distortion import Distortion


class _PlannedFuture:
    """What a plan would do with more or less energy, to first order. Arrays are (T, M)."""

    def __init__(self, problem: Problem, distortion: Distortion, power_w: Floats) -> None:
        network, half_w = problem.network, problem.half_power_w
        slopes = distortion.with_slopes(problem.shares(power_w))[1]
        self._problem, self._cost_j = problem, network.cost_j(power_w)
        self._level = (power_w + half_w) * np.sqrt(network.slot_s / (slopes * half_w + 1e-200))
        elastic_j = REPLAN.elasticity * power_w * network.slot_s
        self._width = elastic_j / self._level
        self._net_j = problem.arrivals_j - self._cost_j + elastic_j
        self._left_j, stored_j = np.zeros_like(power_w), np.zeros(problem.motes)
        for slot, arrived_j in enumerate(problem.arrivals_j):
            stored_j = np.maximum(
                np.minimum(stored_j + arrived_j, network.capacity_j) - self._cost_j[slot], 0.0
            )
            self._left_j[slot] = stored_j

    def terms(self, slot: int, stored_j: Floats, shake: Floats) -> SpendingTerms:
        """Terms for stores, (M,), whose level is linear in the spending about the plan's, times `shake`."""
        network, nothing = self._problem.network, np.zeros_like(stored_j)
        most_j = network.affordable_w(stored_j) * network.slot_s
        if slot == self._problem.slots - 1:
            return SpendingTerms.within(
                network, self._level[slot], nothing, stored_j, stored_j, nothing, most_j
            )
        planned_j = np.minimum(self._cost_j[slot], stored_j)
        more_j = np.where(planned_j > 0, planned_j, REPLAN.silent_store_share * stored_j)
        less_j = planned_j / 2
        low, high = self._levels(slot, stored_j - np.array([more_j, less_j])) * shake
        fall = np.minimum(
            (high - low) / (more_j - less_j + 1e-60), REPLAN.elasticity * low / (stored_j + 1e-60)
        )
        spill_j = stored_j + self._problem.arrivals_j[slot + 1] - network.capacity_j
        level = low + fall * more_j
        return SpendingTerms.within(
            network, level, fall * stored_j / level, stored_j, spill_j, nothing, most_j
        )

    def _levels(self, slot: int, kept_j: Floats) -> Floats:
        """Stores kept after `slot`, (n, M), to the next water level, (n, M), by directional waterfilling."""
        end = min(slot + 1 + REPLAN.lookahead_slots, self._problem.slots)
        width = self._width[slot + 1 : end].cumsum(axis=0)
        per_width = 1 / np.where(width > 0, width, np.inf)
        water_j = kept_j[:, None] + self._net_j[slot + 1 : end].cumsum(axis=0)
        over_j = water_j[:, :-1] + self._problem.arrivals_j[slot + 2 : end] - self._problem.network.capacity_j
        if end < self._problem.slots:
            water_j[:, -1] -= self._left_j[end - 1]
        lasting = np.where(width > 0, water_j * per_width, np.inf)
        room = np.maximum.accumulate(np.maximum(over_j, 0.0) * per_width[:-1], axis=1)
        lasting[:, 1:] = np.maximum(lasting[:, 1:], room)
        planned = self._level[slot]
        levels: Floats = np.clip(
            lasting.min(axis=1), planned / REPLAN.level_range, planned * REPLAN.level_range
        )
        return levels


def replan(problem: Problem, distortion: Distortion, power_w: Floats, shake: Floats) -> Floats:
    """A feasible plan near `power_w`, which itself need not be one. `shake`, (T, M), scales the levels."""
    network, future = problem.network, _PlannedFuture(problem, distortion, power_w)
    coding = coding_j(problem.prior, problem.channel_gain, network.slot_s)
    stored_j, planned_w = np.zeros(problem.motes), np.zeros_like(power_w)
    for slot, slot_w in enumerate(planned_w):
        stored_j = np.minimum(stored_j + problem.arrivals_j[slot], network.capacity_j)
        terms = future.terms(slot, stored_j, shake[slot])
        auction = Auction(Posterior.of_all(problem.prior, coding[slot]), terms, network.channels)
        seated_j = np.minimum(power_w[slot] * network.slot_s, terms.most_j)
        if np.count_nonzero(seated_j) <= network.channels:
            for mote in np.flatnonzero(seated_j).tolist():
                auction.seat(mote, seated_j[mote])
        bidder = Bidder(terms, 1.0)
        auction.fill(bidder)
        auction.revise(bidder)
        slot_w[:] = auction.energy_j() / network.slot_s
        stored_j = np.maximum(stored_j - network.cost_j(slot_w), 0.0)
    return problem.trimmed(planned_w)
