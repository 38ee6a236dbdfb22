"""Seeded random problems and situations."""

from dataclasses import replace

import numpy as np

from ehgw import api
from ehgw.planning.policy import Situation

LIMITS = {
    "ideal": {},
    "capacity": {"capacity_j": 2.5},
    "peak": {"max_power_w": 0.4},
    "both": {"capacity_j": 2.5, "max_power_w": 0.6},
}
EVERY_LIMIT = {"capacity_j": 2.5, "max_power_w": 0.6, "overhead_j": 0.3}


def random_keys(seed, motes=8, slots=6, channels=3, **changes):
    """A problem file's keys, with uneven noise, a correlated source, fading, and slots of two seconds."""
    random = np.random.default_rng(seed)
    mixing = random.normal(size=(3, 3))
    turns = random.random((slots, motes)).argsort(axis=1)
    return {
        "coefficients": random.normal(size=(motes, 3)).tolist(),
        "source_covariance": (mixing @ mixing.T + np.eye(3)).tolist(),
        "noise_variance": random.uniform(0.2, 2, motes).tolist(),
        "channel_gain": random.uniform(1, 10, (slots, motes)).tolist(),
        "slot_s": 2.0,
        "channels": channels,
        "arrivals_j": (random.poisson(0.7, (slots, motes)) * random.uniform(0.5, 2, (slots, motes))).tolist(),
        "selection": (turns < channels).astype(int).tolist(),
    } | changes


def random_problem(seed, **changes):
    return api.make_problem(**random_keys(seed, **changes))


def situation(problem, stored_j, slot=0, **changes):
    """A slot in which nothing arrived, and everybody listens."""
    everyone, nothing = np.ones(problem.motes, dtype=bool), np.zeros(problem.motes)
    stored_j = np.broadcast_to(np.array(stored_j, dtype=float), problem.motes)
    plain = Situation(
        slot, problem.prior, stored_j, nothing, everyone, problem.channel_gain[0], everyone, nothing
    )
    return replace(plain, **changes)


def assert_feasible(problem, power_w, channels=None):
    network = problem.network
    assert power_w.shape == problem.arrivals_j.shape
    assert (power_w >= 0).all()
    assert (power_w <= network.max_power_w).all()
    assert (power_w > 0).sum(axis=1).max() <= (channels or network.channels)
    stored_j = np.zeros(problem.motes)
    for arrived_j, slot_w in zip(problem.arrivals_j, power_w, strict=True):
        cost_j = slot_w * network.slot_s + network.overhead_j * (slot_w > 0)
        stored_j = np.minimum(stored_j + arrived_j, network.capacity_j) - cost_j
        assert (stored_j >= -1e-10 * problem.arrivals_j.sum(axis=0)).all()
