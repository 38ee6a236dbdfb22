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


def outruns_cvxpy(problems, strategy, label, least_speed_up):
    """Prints one row; returns whether it holds, and CVXPY's time."""
    our_times, their_times, differences = zip(*(race(each, strategy) for each in problems), strict=True)
    ours_s, cvxpy_s, apart = (
        geometric_mean(our_times),
        geometric_mean(their_times),
        max(map(abs, differences)),
    )
    print(
        f"{strategy:12}{label:18}{ours_s * 1e3:7.2f} ms, CVXPY {cvxpy_s * 1e3:5.0f} ms:"
        f" {cvxpy_s / ours_s:4.0f} times faster (target {least_speed_up}); distortions {apart:.0e} apart",
        flush=True,
    )
    return cvxpy_s / ours_s >= least_speed_up and apart <= ALLOCATION.gap, cvxpy_s


def holds_for(setting):
    problems = [with_random_selection(setting, seed) for seed in SEEDS]
    size = f"{setting.motes} x {setting.slots}"
    rows = [outruns_cvxpy(problems, strategy, size, LEAST_SPEED_UP) for strategy in ("fixed", "lower-bound")]
    holds, cvxpy_s = zip(*rows, strict=True)
    joint_s = geometric_mean(fastest(2, ours, problem, "jss-eh")[0] for problem in problems)
    solves = joint_s / min(cvxpy_s)
    verdict = f"{solves:.2f} CVXPY solves of fixed (target {MOST_SOLVES_FOR_JSS})"
    print(f"{'jss-eh':12}{size:18}{joint_s * 1e3:7.2f} ms: {verdict}")
    return all(holds) and solves <= MOST_SOLVES_FOR_JSS


if __name__ == "__main__":
    verdicts = [holds_for(setting) for setting in SETTINGS]
    sys.exit(0 if all(verdicts) else 1)
