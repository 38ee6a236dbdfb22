"""Plays a problem to a policy slot by slot, showing it only what a daemon would know."""

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.feasibility import violation
from ehgw.planning.policy import PlanningError, Policy, Situation
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, unwatched

_CRUMB = 1e-12
"""The share of a store that rounding may leave behind when it is spent whole."""


def run_online(problem: Problem, policy: Policy, progress: Progress = unwatched) -> Floats:
    """The powers that the policy chooses, (T, M). Raises `PlanningError` if one breaks a rule."""
    network = problem.network
    power_w = np.zeros_like(problem.arrivals_j)
    stored_j = np.zeros(problem.motes)
    everyone = np.ones(problem.motes, dtype=bool)
    for slot, arrived_j in enumerate(problem.arrivals_j):
        stored_j = np.minimum(stored_j + arrived_j, network.capacity_j)
        situation = Situation(
            slot=slot,
            prior=problem.prior,
            stored_j=stored_j,
            arrived_j=arrived_j,
            heard=everyone,
            channel_gain=problem.channel_gain[slot],
            available=everyone,
            min_power_w=np.zeros(problem.motes),
            slots_left=problem.slots - slot,
        )
        policy.learn(situation)
        power_w[slot] = policy.decide(situation).power_w
        if fault := violation(network, situation, power_w[slot]):
            raise PlanningError(f"slot {slot}: {fault}")
        left_j = stored_j - network.cost_j(power_w[slot])
        # Rounding must not leave a crumb that would win a channel.
        stored_j = np.where(left_j > _CRUMB * stored_j, left_j, 0.0)
        progress((slot + 1) / problem.slots)
    return power_w
