"""The distortion of ss-eh-plus on generated problems, against the paper's policy and the bound."""

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehgw.planning.online import run_online
from ehgw.planning.plus.offline import plan_plus
from ehgw.planning.problem import Problem
from ehgw.planning.solvers.bound import share_channels
from ehgw.planning.solvers.distortion import distortion
from ehgw.planning.strategies import make_policy
from tests.planning.plus.sites import network_of, poisson_problem, sunshine_j

SEEDS = (101, 102)
WINDOWS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 48)
WORST = 1.02


def uneven(seed: int) -> Problem:
    rates = np.random.default_rng(seed).lognormal(-0.5, 1.0, 50)
    return poisson_problem(rates, 1.0, 150, 50, 10, seed)


def fading(seed: int) -> Problem:
    gain = np.random.default_rng(seed).exponential(size=(150, 50))
    return replace(poisson_problem(1.0, 1.0, 150, 50, 10, seed), channel_gain=gain)


def solar(seed: int) -> Problem:
    """Six days from sunrise, each with its own cloud, and stores that hold a day's harvest."""
    clouds = np.random.default_rng(seed).uniform(0.2, 1.8, 6).repeat(24)
    arrivals_j = np.roll(sunshine_j(6, 24, 50), -8, axis=0) * clouds[:, None]
    problem = poisson_problem(1.0, 1.0, 144, 50, 10, seed)
    network = network_of(50, 10, 3600, capacity_j=24)
    return Problem(problem.prior, network, arrivals_j, problem.channel_gain * 36_000)


FAMILIES: dict[str, Callable[[int], Problem]] = {
    "sparse": lambda seed: poisson_problem(0.25, 1.0, 20, 100, 10, seed),
    "steady, 5 channels": lambda seed: poisson_problem(2.5, 1.0, 20, 50, 5, seed),
    "steady, 40 channels": lambda seed: poisson_problem(1.0, 1.0, 20, 50, 40, seed),
    "bursty": lambda seed: poisson_problem(0.1, 25.0, 20, 50, 5, seed),
    "uneven": uneven,
    "fading": fading,
    "costly": lambda seed: poisson_problem(0.5, 1.0, 150, 50, 10, seed, overhead_j=3, capacity_j=30),
    "solar": solar,
}


def ratios(problem: Problem) -> list[float]:
    """Online, offline and the bound, over the paper's online policy at its best window."""

    def online(strategy: str, window: int | None) -> float:
        power_w = run_online(problem, make_policy(strategy, problem.network, window))
        return distortion(problem, power_w).sum()

    paper = min(online("ss-eh", window) for window in WINDOWS)
    offline = distortion(problem, plan_plus(problem)).sum()
    return [total / paper for total in (online("ss-eh-plus", None), offline, share_channels(problem).floor)]


def main() -> int:
    print(f"{'distortion / ss-eh online':26}  online offline   bound")
    logs = []
    for name, generate in FAMILIES.items():
        logs.append(np.log([ratios(generate(seed)) for seed in SEEDS]).mean(axis=0))
        print(f"{name:26}" + "".join(f"{ratio:8.2f}" for ratio in np.exp(logs[-1])), flush=True)
    print(f"{'geometric mean':26}" + "".join(f"{ratio:8.2f}" for ratio in np.exp(np.mean(logs, axis=0))))
    worst = np.exp(np.max(logs, axis=0)[0])
    print(f"worst family online {worst:.2f}, target <= {WORST}")
    return int(worst > WORST)


if __name__ == "__main__":
    sys.exit(main())
