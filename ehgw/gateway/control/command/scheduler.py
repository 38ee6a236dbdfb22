"""Gets a feasible plan for every slot, whatever becomes of the strategy."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ehgw.gateway.control.command.attendance import Attendance
from ehgw.model.network import Network
from ehgw.planning.feasibility import violation
from ehgw.planning.paper.window import closed_form
from ehgw.planning.policy import Decision, PlanningError, Policy, Reason, Situation

Decide = Callable[[Policy, Situation, float], Decision]
"""Runs a policy within so many seconds, or raises. The host supplies it, since the core has no clock."""


def without_deadline(policy: Policy, situation: Situation, budget_s: float) -> Decision:
    return policy.decide(situation)


def schedule(
    policy: Policy, situation: Situation, window: int | None, decide: Decide, budget_s: float
) -> tuple[Decision, str | None]:
    """The slot's decision and, if the closed form had to stand in, why."""
    try:
        policy.learn(situation)
        return _checked(policy.network, situation, decide(policy, situation, budget_s)), None
    except Exception as error:  # no fault of a solver is worth a slot
        return closed_form(policy.network, situation, window), f"{type(error).__name__}: {error}"


def lend_spare_channels(
    network: Network, situation: Situation, window: int | None, decision: Decision, attendance: Attendance
) -> Decision:
    """Give unused channels to the available motes of `situation` that were tried longest ago."""
    spare = network.channels - np.count_nonzero(decision.power_w)
    if not spare or not situation.available.any():
        return decision
    offered_w = closed_form(replace(network, channels=network.motes), situation, window).power_w
    # A store too small to last the window may still pay for one try, and without a try it rests for ever.
    offered_w = np.where(offered_w > 0, offered_w, network.affordable_w(situation.stored_j))
    able = np.flatnonzero(situation.available & (offered_w >= situation.min_power_w))
    retried = able[np.argsort(attendance.missed_slot[able], kind="stable")[:spare]]
    power_w, reason = decision.power_w.copy(), decision.reason.copy()
    power_w[retried], reason[retried] = offered_w[retried], Reason.CHOSEN
    return replace(decision, power_w=power_w, reason=reason)


def _checked(network: Network, situation: Situation, decision: Decision) -> Decision:
    """The ledger's promise does not rest on any strategy being right."""
    if fault := violation(network, situation, decision.power_w):
        raise PlanningError(f"the plan is not feasible: {fault}")
    return replace(decision, power_w=np.minimum(decision.power_w, network.affordable_w(situation.stored_j)))
