"""Offline ss-eh-plus: the online plan, improved by auctioning its slots again with the future known."""

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.online import run_online
from ehgw.planning.plus.online import PlusPolicy
from ehgw.planning.plus.replan import replan
from ehgw.planning.plus.settings import REPLAN
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, stage, unwatched
from ehgw.planning.solvers.allocation import allocate
from ehgw.planning.solvers.bound import share_channels
from ehgw.planning.solvers.distortion import Distortion


def plan_plus(problem: Problem, progress: Progress | None = None) -> Floats:
    """Powers, (T, M), that never give more distortion than the online policy's."""
    progress, search = progress or unwatched, _Search(problem)
    passes = min(
        max(REPLAN.offers // (problem.slots * problem.network.channels), REPLAN.fewest_passes),
        REPLAN.most_passes,
    )
    online_w = run_online(problem, PlusPolicy(problem.network), stage(progress, 0.0, 0.1))
    trial = np.linspace(REPLAN.shake / 2, 0.0, round(REPLAN.trial_share * passes))
    search.run_passes(search.with_best_powers(online_w), trial, stage(progress, 0.1, 0.25))
    if search.ideal:
        search.run_passes(share_channels(problem).power_w, trial, stage(progress, 0.25, 0.4))
    search.run_passes(
        search.best_w, np.linspace(0.0, REPLAN.shake, passes - len(trial))[::-1], stage(progress, 0.4, 1.0)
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

    def with_best_powers(self, power_w: Floats) -> Floats:
        """A plan, (T, M), with the best powers for its selection if the motes are ideal. Keeps the best."""
        total = float(self._distortion(self._problem.shares(power_w)).sum())
        if (
            self.ideal
            and (allocation := allocate(self._problem, power_w > 0, REPLAN.allocation_gap)).distortion < total
        ):
            power_w, total = allocation.power_w, allocation.distortion
        if total < self._least:
            self.best_w, self._least = power_w, total
        return power_w

    def run_passes(self, power_w: Floats, shakes: Floats, progress: Progress) -> None:
        """One pass from `power_w` on for each of `shakes`, the spread of the random factor on the levels."""
        for done, spread in enumerate(shakes, 1):
            shake = self._random.lognormal(0.0, spread, power_w.shape)
            power_w = self.with_best_powers(replan(self._problem, self._distortion, power_w, shake))
            progress(done / len(shakes))
