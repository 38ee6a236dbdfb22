"""SS-EH: first the selection, then the powers."""

from ehgw.model.arrays import Bools
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, stage, unwatched
from ehgw.planning.solvers.allocation import Allocation, allocate
from ehgw.planning.solvers.overhead import without_overhead
from ehgw.planning.solvers.selection import largest


def select_ss_eh(problem: Problem, progress: Progress = unwatched) -> Bools:
    """In each slot, the K motes with the largest shares when every mote may transmit. (T, M)."""
    everyone = allocate(without_overhead(problem), problem.everyone, progress=progress)
    return largest(problem.shares(everyone.power_w), problem.network.channels)


def plan_ss_eh(problem: Problem, progress: Progress = unwatched) -> Allocation:
    """A problem to the best powers for its SS-EH selection."""
    selection = select_ss_eh(problem, stage(progress, 0, 0.8))
    return allocate(problem, selection, progress=stage(progress, 0.8, 1))
