"""How the solvers' time per iteration and their memory grow with ten times the motes, or the slots."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
import tracemalloc
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ehgw.planning.paper.joint import plan_jss_eh
from ehgw.planning.solvers.allocation import allocate
from ehgw.planning.solvers.bound import share_channels
from ehgw_hil.paper.setting import Setting

BASE = Setting(motes=100, slots=20, rate=0.25)
GROWN = {"motes": replace(BASE, motes=1000, channels=100), "slots": replace(BASE, slots=200)}
MOST_GROWTH = 15
ITERATIONS = 20


def with_limits(problem):
    limits = {"capacity_j": np.full(problem.motes, 2.0), "max_power_w": np.full(problem.motes, 1.0)}
    return replace(problem, network=replace(problem.network, **limits))


SOLVERS = {
    "lower-bound": lambda problem, tick: allocate(problem, problem.everyone, progress=tick),
    "with limits": lambda problem, tick: allocate(with_limits(problem), problem.everyone, progress=tick),
    "bound": share_channels,
    "jss-eh": lambda problem, tick: plan_jss_eh(problem, "random", progress=tick),
}


class EnoughError(Exception):
    pass


def iterate(solver, problem):
    """Runs some iterations and says how many: a solver reports its progress once in each."""
    ticks = []

    def tick(share):
        ticks.append(share)
        if len(ticks) > ITERATIONS:
            raise EnoughError

    with suppress(EnoughError):
        solver(problem, tick)
    return len(ticks)


def iteration_s(solver, problem):
    started_s = time.process_time()
    iterations = iterate(solver, problem)
    return (time.process_time() - started_s) / iterations


def peak_bytes(solver, problem):
    """Of Python and NumPy. OSQP's own memory is not traced."""
    tracemalloc.start()
    iterate(solver, problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def cost(solver, setting):
    problem = setting.draw(seed=101)
    return np.array([min(iteration_s(solver, problem) for _ in range(2)), peak_bytes(solver, problem)])


def main():
    worst = 0.0
    for name, solver in SOLVERS.items():
        base = cost(solver, BASE)
        for what, setting in GROWN.items():
            slower, larger = cost(solver, setting) / base
            print(
                f"{name:12}10 x the {what}: {slower:4.1f} x the time, {larger:4.1f} x the memory",
                flush=True,
            )
            worst = max(worst, slower, larger)
    print(f"worst {worst:.1f} (target {MOST_GROWTH})")
    return 0 if worst <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
