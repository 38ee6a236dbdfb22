"""Offline ss-eh-plus: the online plan, improved by auctioning its slots again with the future known."""

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.online import run_online
from ehgw.planning.plus.online import PlusPolicy
from ehgw.planning.plus.replan import replan
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, stage, unwatched
from ehgw.planning.solvers.allocation import allocate
from ehgw.planning.solvers.bound import share_channels
from ehgw.planning.solvers.distortion import Distortion

_OFFERS = 20_000
"""About how many times a channel is offered in all, which sets the passes and so the time taken."""
_FEWEST_PASSES, _MOST_PASSES = 4, 60
_SHAKE = 0.12
"""The spread of the random factor on the levels, which lets a plan out of a local optimum. It fades."""
_TRIAL = 0.2
"""The share of the passes that each start gets before the better one goes on."""
_GAP = 1e-3


def plan_plus(problem: Problem, progress: Progress | None = None) -> Floats:
    """Powers, (T, M), that never give more distortion than the online policy's."""
    progress, search = progress or unwatched, _Search(problem)
    passes = min(max(_OFFERS // (problem.slots * problem.network.channels), _FEWEST_PASSES), _MOST_PASSES)
    online_w = run_online(problem, PlusPolicy(problem.network), stage(progress, 0.0, 0.1))
    trial = np.linspace(_SHAKE / 2, 0.0, round(_TRIAL * passes))
    search.follow(search.polished(online_w), trial, stage(progress, 0.1, 0.25))
    if search.ideal:
        search.follow(share_channels(problem).power_w, trial, stage(progress, 0.25, 0.4))
    search.follow(
        search.best_w, np.linspace(0.0, _SHAKE, passes - len(trial))[::-1], stage(progress, 0.4, 1.0)
    )
    return search.best_w


class _Search:
    """Passes over a problem, and the best plan that they have met."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._distortion = problem, Distortion(problem.prior)
        self._random = np.random.default_rng(0)
        network = problem.network
        limits = np.isfinite([network.capacity_j, network.max_power_w]).any() or network.overhead_j.any()
        self.ideal = not limits
        """With limits, exact powers take many times longer than a pass, and gain next to nothing."""
        self.best_w, self._least = np.zeros_like(problem.arrivals_j), np.inf

    def polished(self, power_w: Floats) -> Floats:
        """The best powers for the plan's selection, where they are worth finding."""
        total = float(self._distortion(self._problem.shares(power_w)).sum())
        if self.ideal and (allocation := allocate(self._problem, power_w > 0, _GAP)).distortion < total:
            power_w, total = allocation.power_w, allocation.distortion
        if total < self._least:
            self.best_w, self._least = power_w, total
        return power_w

    def follow(self, power_w: Floats, shakes: Floats, progress: Progress) -> None:
        for done, spread in enumerate(shakes, 1):
            shake = self._random.lognormal(0.0, spread, power_w.shape)
            power_w = self.polished(replan(self._problem, self._distortion, power_w, shake))
            progress(done / len(shakes))
