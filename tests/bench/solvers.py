"""The offline solvers against CVXPY with Clarabel, side by side at equal accuracy."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
from dataclasses import replace
from statistics import geometric_mean

import numpy as np

from ehgw.planning.offline import solve
from ehgw.planning.progress import unwatched
from ehgw.planning.solvers.allocation import ALLOCATION
from ehgw.planning.solvers.selection import largest
from ehgw_hil.paper.setting import Setting
from tests.planning.reference import cvxpy_allocation, total_distortion

SETTINGS = (Setting(motes=50, rate=1.0), Setting(motes=100, rate=0.25))
SEEDS = (101, 102, 103)
LEAST_SPEED_UP = 25
MOST_SOLVES_FOR_JSS = 5
EQUAL_ACCURACY = {"tol_gap_rel": ALLOCATION.gap, "tol_gap_abs": ALLOCATION.gap, "tol_feas": ALLOCATION.gap}


def fastest(repeats, function, *arguments, **keywords):
    """The least CPU time of a few runs, and the answer."""
    times_s = []
    for _ in range(repeats):
        started_s = time.process_time()
        answer = function(*arguments, **keywords)
        times_s.append(time.process_time() - started_s)
    return min(times_s), answer


def ours(problem, strategy):
    """All that `solve_s` covers."""
    return problem.trimmed(solve(replace(problem), strategy, "ss-eh", 0, unwatched).power_w)


def race(problem, strategy):
    selection = problem.selection if strategy == "fixed" else problem.everyone
    theirs_s, their_w = fastest(2, cvxpy_allocation, problem, selection, **EQUAL_ACCURACY)
    ours_s, our_w = fastest(10, ours, problem, strategy)
    difference = total_distortion(problem, our_w) / total_distortion(problem, problem.trimmed(their_w)) - 1
    return ours_s, theirs_s, difference


def with_random_selection(setting, seed):
    scores = np.random.default_rng(seed).random((setting.slots, setting.motes))
    return replace(setting.draw(seed), selection=largest(scores, setting.channels))


def holds_for(setting):
    problems = [with_random_selection(setting, seed) for seed in SEEDS]
    size, holds, cvxpy_s = f"{setting.motes} x {setting.slots}", True, {}
    for strategy in ("fixed", "lower-bound"):
        our_times, their_times, differences = zip(*(race(each, strategy) for each in problems), strict=True)
        ours_s, cvxpy_s[strategy] = geometric_mean(our_times), geometric_mean(their_times)
        speed_up, apart = cvxpy_s[strategy] / ours_s, max(map(abs, differences))
        print(
            f"{strategy:12}{size:9}{ours_s * 1e3:7.2f} ms, CVXPY {cvxpy_s[strategy] * 1e3:5.0f} ms:"
            f" {speed_up:4.0f} times faster (target {LEAST_SPEED_UP}); distortions {apart:.0e} apart"
        )
        holds &= speed_up >= LEAST_SPEED_UP and apart <= ALLOCATION.gap
    joint_s = geometric_mean(fastest(2, ours, problem, "jss-eh")[0] for problem in problems)
    solves = joint_s / min(cvxpy_s.values())
    verdict = f"{solves:.2f} CVXPY solves of fixed (target {MOST_SOLVES_FOR_JSS})"
    print(f"{'jss-eh':12}{size:9}{joint_s * 1e3:7.2f} ms: {verdict}")
    return holds and solves <= MOST_SOLVES_FOR_JSS


if __name__ == "__main__":
    verdicts = [holds_for(setting) for setting in SETTINGS]
    sys.exit(0 if all(verdicts) else 1)
