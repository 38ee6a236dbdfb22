"""A certified floor under every plan's distortion, which knows that there are only K channels.

Let a mote hold a channel for the fraction z of a slot. Its share is then s = 1 / (1/z + ξ/p), which is
concave, and every real plan is the case z ∈ {0, 1}. So the convex problem with Σ z ≤ K bounds them all.
"""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, unwatched
from ehgw.planning.solvers.descent import minimise
from ehgw.planning.solvers.distortion import Distortion
from ehgw.planning.solvers.overhead import without_overhead
from ehgw.planning.solvers.selection import proportional
from ehgw.planning.solvers.stores import stores_for
from ehgw.planning.solvers.supply import Supply, supply_for


@dataclass(frozen=True)
class BoundSettings:
    """The tuned number of `share_channels`."""

    gap: float = 1e-3
    """As a share. The floor holds at any gap; this leaves it within 0.1% of the highest possible."""


BOUND = BoundSettings()


@dataclass(frozen=True, eq=False)
class SharedChannels:
    """The optimum when channels can be shared within a slot. Arrays are (T, M)."""

    floor: float
    """No plan on K channels has a smaller sum of distortions."""
    power_w: Floats
    airtime: Floats
    """z."""
    price: Floats
    """−∂D/∂p: what a watt is worth to each mote in each slot."""


def share_channels(problem: Problem, progress: Progress = unwatched) -> SharedChannels:
    """A problem to its optimum when channels can be shared, whose floor bounds every real plan."""
    problem = without_overhead(problem)
    supply = supply_for(problem, problem.everyone)
    if not len(supply):
        nothing = np.zeros(supply.shape)
        return SharedChannels(problem.unaided_distortion, nothing, nothing, nothing)
    point, floor = minimise(_PowersAndAirtime(problem, supply), BOUND.gap, progress)
    power_w, airtime = map(supply.scatter, point.resources.reshape(2, -1))
    return SharedChannels(floor, power_w, airtime, supply.scatter(point.prices[: len(supply)]))


class _PowersAndAirtime:
    """D as a function of the cells' powers, followed by their airtimes."""

    def __init__(self, problem: Problem, supply: Supply) -> None:
        self._supply, self._stores = supply, stores_for(supply)
        self._channels = min(problem.network.channels, problem.motes)
        self._distortion = Distortion(problem.prior)
        self._half_power_w = supply.gather(problem.half_power_w)
        self.typical = np.append(self._stores.typical_w, np.full(len(supply), self._channels / problem.motes))

    def pour(self, widths: Floats) -> Floats:
        for_power, for_airtime = widths.reshape(2, -1)
        airtime = proportional(self._supply.scatter(for_airtime), self._channels)
        return np.append(self._stores.pour(for_power), self._supply.gather(airtime))

    def evaluate(self, resources: Floats) -> tuple[float, Floats]:
        power_w, airtime = resources.reshape(2, -1)
        inverse = 1 / (power_w + self._half_power_w * airtime)
        distortion, slopes = self._distortion.with_slopes(self._supply.scatter(power_w * airtime * inverse))
        by_power, by_airtime = self._half_power_w * (airtime * inverse) ** 2, (power_w * inverse) ** 2
        return distortion, (self._supply.gather(slopes) * np.array([by_power, by_airtime])).ravel()

    def max_income(self, prices: Floats) -> float:
        for_power, for_airtime = prices.reshape(2, -1)
        ranked = np.partition(self._supply.scatter(for_airtime), -self._channels, axis=1)
        return self._stores.max_income(for_power) + float(ranked[:, -self._channels :].sum())
