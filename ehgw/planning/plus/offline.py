"""Offline ss-eh-plus."""

from collections.abc import Callable

from ehgw.model.arrays import Floats
from ehgw.planning.online import run_online
from ehgw.planning.plus.online import PlusPolicy
from ehgw.planning.problem import Problem


def plan_plus(problem: Problem, progress: Callable[[float], None] | None = None) -> Floats:
    """Powers, (T, M), for a problem whose arrivals are all known."""
    return run_online(problem, PlusPolicy(problem.network))
