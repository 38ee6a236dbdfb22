"""The best powers for a given selection: the paper's two-dimensional directional waterfilling."""

from dataclasses import dataclass, replace

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, stage, unwatched
from ehgw.planning.solvers.descent import Evaluation, minimise
from ehgw.planning.solvers.distortion import Distortion
from ehgw.planning.solvers.overhead import select_paying, without_overhead
from ehgw.planning.solvers.stores import stores_for
from ehgw.planning.solvers.supply import Supply, supply_for


@dataclass(frozen=True)
class AllocationSettings:
    """The tuned numbers of `allocate`."""

    gap: float = 1e-4
    """The share of the distortion left to gain when a solve ends: far less than models err by."""
    faint_share: float = 1e-3
    """Below this share of a mote's typical power, a cell is one that the iteration was still closing."""
    markups: tuple[float, ...] = (1.25, 2.0, 4.0)
    """How many times its overhead a mote saves up before it transmits. Each is tried."""


ALLOCATION = AllocationSettings()


@dataclass(frozen=True, eq=False)
class Allocation:
    """Powers for one selection, with their distortion and its certificate."""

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
    problem: Problem, selection: Bools, gap: float = ALLOCATION.gap, progress: Progress = unwatched
) -> Allocation:
    """A selection, (T, M), to its powers, with a distortion within the share `gap` of the least.

    With overhead the problem is not convex. The powers are then the best for the transmissions that a rule
    of thumb keeps, and the floor may be further away.
    """
    if not problem.network.overhead_j.any():
        return _allocate_convex(problem, selection, gap, progress)
    step = 1 / (len(ALLOCATION.markups) + 1)
    relaxed = _allocate_convex(without_overhead(problem), selection, gap, stage(progress, 0, step))
    tries = []
    for done, markup in enumerate(ALLOCATION.markups, 1):
        paying = select_paying(problem, selection, relaxed.power_w, markup)
        tries.append(_allocate_convex(problem, paying, gap, stage(progress, done * step, (done + 1) * step)))
    return replace(min(tries, key=lambda each: each.distortion), floor=relaxed.floor)


class _Powers:
    """D as a function of the cells' powers."""

    def __init__(self, problem: Problem, supply: Supply) -> None:
        stores = stores_for(supply)
        self.typical, self.pour, self.max_income = stores.typical_w, stores.pour, stores.max_income
        self._supply = supply
        self._distortion = Distortion(problem.prior)
        self._half_power_w = supply.gather(problem.half_power_w)

    def evaluate(self, resources: Floats) -> tuple[float, Floats]:
        inverse = 1 / (resources + self._half_power_w)
        distortion, slopes = self._distortion.with_slopes(self._supply.scatter(resources * inverse))
        return distortion, self._supply.gather(slopes) * self._half_power_w * inverse * inverse


def _allocate_convex(problem: Problem, selection: Bools, gap: float, progress: Progress) -> Allocation:
    supply = supply_for(problem, selection)
    if not len(supply):
        return Allocation(np.zeros(supply.shape), problem.unaided_distortion, problem.unaided_distortion)
    model = _Powers(problem, supply)
    point, floor = minimise(model, gap, progress)
    power_w, distortion = _silence_faint_cells(model, point)
    return Allocation(supply.scatter(power_w), distortion, floor)


def _silence_faint_cells(model: _Powers, point: Evaluation) -> tuple[Floats, float]:
    """A solution to powers and their D, with the faint cells' energy given to others unless D rises."""
    faint = point.resources < ALLOCATION.faint_share * model.typical
    if faint.any():
        widths = np.where(faint, ALLOCATION.faint_share**3 * model.typical, point.resources) * np.sqrt(
            point.prices
        )
        power_w = np.where(faint, 0.0, model.pour(widths))
        distortion, _ = model.evaluate(power_w)
        if distortion <= point.distortion:
            return power_w, distortion
    return point.resources, point.distortion
