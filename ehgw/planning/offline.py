"""The strategies that know every arrival in advance, by name."""

from dataclasses import dataclass

from ehgw.errors import InputError
from ehgw.model.arrays import Bools, Floats
from ehgw.planning.paper.joint import plan_jss_eh
from ehgw.planning.paper.joshi_boyd import ranking
from ehgw.planning.paper.separate import plan_ss_eh
from ehgw.planning.plus.offline import plan_plus
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, stage
from ehgw.planning.solvers.allocation import allocate
from ehgw.planning.solvers.selection import largest


@dataclass(frozen=True, eq=False)
class Solution:
    """What an offline strategy returns."""

    power_w: Floats
    """(T, M)."""
    gap: float | None = None
    """The certified distance from the best powers for the selection, where the strategy has one."""
    history: Floats | None = None


def solve(problem: Problem, strategy: str, start: str, seed: int, progress: Progress) -> Solution:
    """A problem and a strategy's name to its powers. Only `jss-eh` uses `start` and `seed`."""
    match strategy:
        case "ss-eh-plus":
            return Solution(plan_plus(problem, progress))
        case "jss-eh":
            allocation, relaxed = plan_jss_eh(problem, start, seed, progress)
            return Solution(allocation.power_w, allocation.gap, relaxed.history)
        case "ss-eh":
            allocation = plan_ss_eh(problem, progress)
        case _:
            selection = _given_selection(problem, strategy, stage(progress, 0, 0.2))
            allocation = allocate(problem, selection, progress=stage(progress, 0.2, 1))
    return Solution(allocation.power_w, allocation.gap)


def _given_selection(problem: Problem, strategy: str, progress: Progress) -> Bools:
    """The selection of a strategy that does not look at the energy."""
    channels = problem.network.channels
    if strategy == "lower-bound":
        return problem.everyone
    if strategy == "ss":
        return problem.everyone & largest(ranking(problem.prior, channels, progress), channels)
    if problem.selection is None:
        raise InputError("selection: missing: the strategy fixed needs a table of slots x motes, of 0 and 1")
    return problem.selection
