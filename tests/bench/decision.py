"""The CPU time of one ss-eh-plus decision: against CVXPY, against the site's size, and against uptime."""

import sys
import time
import tracemalloc
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ehgw.model.network import Network
from ehgw.model.prior import FieldPrior, Prior
from ehgw.planning.problem import Problem
from tests.planning.plus.sites import PlannedSite, gaussian_prior
from tests.planning.reference import cvxpy_allocation

WINDOW = 4
ROUNDS = 9
"""The things compared take turns, so that a busy machine slows them alike."""
UPTIME_SLOTS = 20_000


def decisions(prior: Prior, channels: int) -> Iterator[float]:
    """The seconds of `learn` and `decide`, slot after slot, as the daemon calls them."""
    motes, random = len(prior.noise_variance), np.random.default_rng(1)
    site = PlannedSite(Network.ideal(motes, channels), prior)
    while True:
        situation = site.situation(random.poisson(1.0, motes).astype(float))
        start = time.process_time()
        site.policy.learn(situation)
        decision = site.policy.decide(situation)
        yield time.process_time() - start
        site.pay(situation, decision)


def mean_s(timings: Iterator[float], slots: int) -> float:
    return sum(islice(timings, slots)) / slots


def cvxpy_s(prior: Prior) -> float:
    """The paper's window problem over all motes, from which it picks those that transmit."""
    motes = len(prior.noise_variance)
    arrivals_j = np.zeros((WINDOW, motes))
    arrivals_j[0] = 1 + np.random.default_rng(2).poisson(4.0, motes)
    problem = Problem(prior, Network.ideal(motes, 5), arrivals_j, np.ones((WINDOW, motes)))
    start = time.process_time()
    cvxpy_allocation(problem, np.ones((WINDOW, motes), dtype=bool))
    return time.process_time() - start


def field_prior(motes: int) -> Prior:
    """One state a mote, as when fusion has memory."""
    places = np.random.default_rng(3).random((motes, 2))
    covariance = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 0.3)
    return FieldPrior(covariance, np.full(motes, 0.01))


def kept_bytes(timings: Iterator[float], slots: int) -> int:
    """How much more memory is held after so many more slots."""
    tracemalloc.start()
    mean_s(timings, 100)
    before = tracemalloc.get_traced_memory()[0]
    mean_s(timings, slots)
    after = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return after - before


def main() -> int:
    prior = gaussian_prior(100)
    young, old, large = decisions(prior, 5), decisions(prior, 5), decisions(gaussian_prior(1000), 50)
    field = decisions(field_prior(1000), 50)
    mean_s(old, UPTIME_SLOTS), mean_s(large, 20), mean_s(field, 20), cvxpy_s(prior)
    rounds = [
        (cvxpy_s(prior), mean_s(young, 150), mean_s(old, 150), mean_s(large, 15), mean_s(field, 10))
        for _ in range(ROUNDS)
    ]
    solver_s, young_s, old_s, large_s, field_s = np.median(rounds, axis=0)
    print(f"CVXPY, one {WINDOW}-slot window of 100 motes: {solver_s * 1e3:.1f} ms")
    print(f"a decision, 100 motes and 5 channels: {young_s * 1e3:.2f} ms")
    print(
        f"a decision, 1,000 motes and 50 channels: {large_s * 1e3:.1f} ms; with memory {field_s * 1e3:.1f} ms"
    )
    targets = [
        ("CVXPY / a decision", solver_s / young_s, 100, np.inf),
        ("1,000 motes / 100 motes", large_s / young_s, 0, 30),
        (f"after {UPTIME_SLOTS:,} slots / at the start", old_s / young_s, 0, 1.25),
        ("bytes kept a slot", kept_bytes(old, 2000) / 2000, -np.inf, 4),
    ]
    for what, got, low, high in targets:
        print(f"{what:38} {got:7.2f}  target {f'>= {low}' if low > 0 else f'<= {high}'}")
    return int(not all(low <= got <= high for _, got, low, high in targets))


if __name__ == "__main__":
    sys.exit(main())
