"""The offline allocation where `capacity_j` binds, against CVXPY with Clarabel at equal accuracy."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from dataclasses import replace

import numpy as np

from ehgw.planning.solvers.selection import largest
from tests.bench.planner import solar
from tests.bench.solvers import SEEDS, SETTINGS, outruns_cvxpy, with_random_selection

LEAST_SPEED_UP = 40
CAPACITIES_J = (2.0, 5.0)
"""An arrival is 1 J."""


def with_capacity(problem, capacity_j):
    return replace(problem, network=replace(problem.network, capacity_j=np.full(problem.motes, capacity_j)))


def sunny_days(seed):
    """In slots of one second, since CVXPY is inaccurate on powers of microwatts."""
    problem = solar(seed)
    scores = np.random.default_rng(seed).random(problem.arrivals_j.shape)
    return replace(
        problem,
        network=replace(problem.network, slot_s=1.0),
        channel_gain=problem.channel_gain / problem.network.slot_s,
        selection=largest(scores, problem.network.channels),
    )


def families():
    for setting in SETTINGS:
        for capacity_j in CAPACITIES_J:
            problems = [with_capacity(with_random_selection(setting, seed), capacity_j) for seed in SEEDS]
            yield f"{setting.motes} x {setting.slots}, {capacity_j:g} J", problems
    yield "50 x 144, solar", [with_capacity(sunny_days(SEEDS[0]), 8.0)]


if __name__ == "__main__":
    verdicts = [
        outruns_cvxpy(problems, strategy, label, LEAST_SPEED_UP)[0]
        for label, problems in families()
        for strategy in ("fixed", "lower-bound")
    ]
    sys.exit(0 if all(verdicts) else 1)
