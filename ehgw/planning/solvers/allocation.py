"""The best powers for a given selection: the paper's two-dimensional directional waterfilling."""

from dataclasses import dataclass, replace

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, stage, unwatched
from ehgw.planning.solvers.descent import Point, minimise
from ehgw.planning.solvers.distortion import Distortion
from ehgw.planning.solvers.limits import stores_for
from ehgw.planning.solvers.overhead import bundled, without_overhead
from ehgw.planning.solvers.supply import Supply, supply_for

GAP = 1e-4
_FAINT = 1e-3
"""Below this share of a mote's typical power, a cell is one that the iteration was still closing."""
_MARKUPS = (1.25, 2.0, 4.0)
"""How many times its overhead a mote saves up before it transmits. Each is tried."""


@dataclass(frozen=True, eq=False)
class Allocation:
    power_w: Floats
    """(T, M)."""
    distortion: float
    """Summed over the slots."""
    floor: float
    """Certified: no powers for the same selection give less."""

    @property
    def gap(self) -> float:
        """The share of the distortion that better powers could at most remove."""
        return max(1 - self.floor / self.distortion, 0.0)


def allocate(
    problem: Problem, selection: Bools, gap: float = GAP, progress: Progress = unwatched
) -> Allocation:
    """Powers within `gap` of the best for this selection, (T, M).

    With overhead the problem is not convex. The powers are then the best for the transmissions that a rule
    of thumb keeps, and the floor may be further away.
    """
    if not problem.network.overhead_j.any():
        return _convex(problem, selection, gap, progress)
    step = 1 / (len(_MARKUPS) + 1)
    relaxed = _convex(without_overhead(problem), selection, gap, stage(progress, 0, step))
    tries = []
    for done, markup in enumerate(_MARKUPS, 1):
        paying = bundled(problem, selection, relaxed.power_w, markup)
        tries.append(_convex(problem, paying, gap, stage(progress, done * step, (done + 1) * step)))
    return replace(min(tries, key=lambda each: each.distortion), floor=relaxed.floor)


class _Powers:
    """D as a function of the cells' powers."""

    def __init__(self, problem: Problem, supply: Supply) -> None:
        stores = stores_for(supply)
        self.typical, self.pour, self.worth = stores.typical_w, stores.pour, stores.worth
        self._supply = supply
        self._distortion = Distortion(problem.prior)
        self._half_power_w = supply.gather(problem.half_power_w)

    def evaluate(self, resources: Floats) -> tuple[float, Floats]:
        inverse = 1 / (resources + self._half_power_w)
        distortion, slopes = self._distortion.with_slopes(self._supply.scatter(resources * inverse))
        return distortion, self._supply.gather(slopes) * self._half_power_w * inverse * inverse


def _convex(problem: Problem, selection: Bools, gap: float, progress: Progress) -> Allocation:
    supply = supply_for(problem, selection)
    if not len(supply):
        return Allocation(np.zeros(supply.shape), problem.unaided_distortion, problem.unaided_distortion)
    model = _Powers(problem, supply)
    point, floor = minimise(model, gap, progress)
    power_w, distortion = _without_faint(model, point)
    return Allocation(supply.scatter(power_w), distortion, floor)


def _without_faint(model: _Powers, point: Point) -> tuple[Floats, float]:
    """Gives the faint cells' energy to the others and silences them, unless that does harm."""
    faint = point.resources < _FAINT * model.typical
    if faint.any():
        widths = np.where(faint, _FAINT**3 * model.typical, point.resources) * np.sqrt(point.prices)
        power_w = np.where(faint, 0.0, model.pour(widths))
        distortion, _ = model.evaluate(power_w)
        if distortion <= point.distortion:
            return power_w, distortion
    return point.resources, point.distortion
