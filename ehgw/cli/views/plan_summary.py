"""A plan in a few lines."""

import numpy as np

from ehgw.api import Plan, Problem


def summary(title: str, problem: Problem, plan: Plan) -> str:
    """A plan to the labelled lines that `ehgw plan` prints."""
    total, sending = plan.distortion.sum(), plan.power_w > 0
    least, most, heard = plan.distortion.min(), plan.distortion.max(), sending.any(axis=0).sum()
    rows = {
        "strategy": title,
        "problem": f"motes {problem.motes}, channels {problem.network.channels}, slots {problem.slots}",
        "distortion": f"{total:.5g} in all, against {problem.unaided_distortion:.5g} if nobody transmits",
        "by slot": f"{least:.4g} to {most:.4g}, mean {total / problem.slots:.4g}",
        "lower bound": _bound(plan),
        "powers": None if plan.gap is None else f"within {plan.gap:.3%} of the best for this selection",
        "iterations": None if plan.history is None else len(plan.history) - 1,
        "channel use": f"{sending.sum() / problem.slots:.3g} a slot; motes heard: {heard}",
        "energy": _energy(problem, plan),
        "solved in": f"{plan.solve_s:.3g} s",
    }
    return "\n".join(f"{label:13}{text}" for label, text in rows.items() if text is not None)


def _bound(plan: Plan) -> str | None:
    if plan.lower_bound is None:
        return None
    if plan.strategy == "lower-bound":
        return f"{plan.lower_bound:.5g} for plans that keep to the channels, which this one need not"
    to_gain = max(1 - plan.lower_bound / plan.distortion.sum(), 0.0)
    return f"{plan.lower_bound:.5g}: at most {to_gain:.1%} is left to gain"


def _energy(problem: Problem, plan: Plan) -> str:
    network, costs_j = problem.network, problem.network.cost_j(plan.power_w)
    stored_j, spilt_j = np.zeros(problem.motes), 0.0
    for arrived_j, cost_j in zip(problem.arrivals_j, costs_j, strict=True):
        spilt_j += np.maximum(stored_j + arrived_j - network.capacity_j, 0.0).sum()
        stored_j = np.maximum(np.minimum(stored_j + arrived_j, network.capacity_j) - cost_j, 0.0)
    harvested_j = problem.arrivals_j.sum()
    if harvested_j == 0:
        return "none harvested"
    parts = {"spent": costs_j.sum(), "spilt": spilt_j, "left": stored_j.sum()}
    shares = ", ".join(f"{amount_j / harvested_j:.1%} {fate}" for fate, amount_j in parts.items())
    return f"{harvested_j:.4g} J harvested: {shares}"
