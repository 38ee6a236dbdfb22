"""A fixed price for each transmission, which no convex problem can hold exactly."""

from dataclasses import replace

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.planning.problem import Problem

_NEARLY = 0.999
"""A solver's powers reach a limit only to within its tolerance."""


def without_overhead(problem: Problem) -> Problem:
    """A problem to a convex one that allows all its plans: overhead becomes a tax at its lowest rate."""
    network = problem.network
    if not network.overhead_j.any():
        return problem
    efficiency = _best_efficiency(network)
    taxed = replace(
        network,
        capacity_j=network.capacity_j * efficiency,
        overhead_j=np.zeros(network.motes),
    )
    return replace(problem, network=taxed, arrivals_j=problem.arrivals_j * efficiency)


def select_paying(problem: Problem, selection: Bools, wanted_w: Floats, markup: float) -> Bools:
    """A selection, (T, M), to those of its cells that are worth their overhead and can all pay it.

    `wanted_w` is a plan for `without_overhead(problem)`. A mote saves up what that plan gives it, and
    transmits once it has `markup` times its overhead, or all that it can use, or at its last chance.
    """
    network = problem.network
    efficiency = _best_efficiency(network)
    allowance_j = wanted_w * network.slot_s / np.where(efficiency > 0, efficiency, 1.0)
    most_j = np.minimum(network.overhead_j + network.max_power_w * network.slot_s, network.capacity_j)
    enough_j = np.minimum(markup * network.overhead_j, _NEARLY * most_j)
    is_last = selection[::-1].cumsum(axis=0)[::-1] == 1
    paying = np.zeros_like(selection)
    stored_j, saved_j = np.zeros(problem.motes), np.zeros(problem.motes)
    for slot, arrived_j in enumerate(problem.arrivals_j):
        stored_j = np.minimum(stored_j + arrived_j, network.capacity_j)
        saved_j = np.minimum(saved_j + allowance_j[slot], stored_j)
        is_due = (saved_j >= enough_j) | is_last[slot]
        paying[slot] = selection[slot] & is_due & (saved_j > network.overhead_j)
        spent_j = paying[slot] * np.minimum(saved_j, most_j)
        stored_j, saved_j = stored_j - spent_j, saved_j - spent_j
    return np.where(network.overhead_j > 0, paying, selection)


def _best_efficiency(network: Network) -> Floats:
    """(M,): the share of a transmission's cost that is radiated, at the highest power a store can pay."""
    radiated_j = network.affordable_w(network.capacity_j) * network.slot_s
    return 1 - network.overhead_j / (radiated_j + network.overhead_j)
