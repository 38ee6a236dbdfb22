"""Plays a problem to a policy slot by slot, showing it only what a daemon would know."""

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.planning.policy import PlanningError, Policy, Situation
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, unwatched

_ROUNDING = 1 + 1e-12
"""A power turned into a cost may come back a few units in the last place above the store it came from."""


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
        stored_j = np.where(left_j > (_ROUNDING - 1) * stored_j, left_j, 0.0)
        progress((slot + 1) / problem.slots)
    return power_w


def violation(network: Network, situation: Situation, power_w: Floats) -> str | None:
    """The first rule that one slot's powers break, in words; None if they are feasible."""
    sending = power_w > 0
    faults = {
        "has a power that is negative or no number": ~(np.isfinite(power_w) & (power_w >= 0)),
        "is not available": sending & ~situation.available,
        "is above its highest power": power_w > network.max_power_w * _ROUNDING,
        "is below the power that carries a frame": sending & (power_w * _ROUNDING < situation.min_power_w),
        "spends more than it has": sending & (network.cost_j(power_w) > situation.stored_j * _ROUNDING),
    }
    for fault, motes in faults.items():
        if motes.any():
            return f"mote {motes.argmax()} {fault}"
    if sending.sum() > network.channels:
        return f"{sending.sum()} motes transmit on {network.channels} channels"
    return None
