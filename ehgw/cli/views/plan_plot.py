"""Draws who transmits when, at what power, against the arrivals."""

from typing import TYPE_CHECKING

import numpy as np

from ehgw.api import Plan, Problem
from ehgw.model.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_MARKED_CELLS = 3000
"""In a larger plan, marks would hide the powers, so the arrivals get a map of their own."""
_LARGEST_MARK = 30.0


def draw_plan(figure: "Figure", title: str, problem: Problem, plan: Plan) -> None:
    """Draws powers, arrivals, energy and distortion into the figure, with slots across."""
    is_marked = plan.power_w.size <= _MAX_MARKED_CELLS
    heights = [4, 1.2, 1.2] if is_marked else [3, 3, 1.2, 1.2]
    figure.set_size_inches(10, 1.3 * sum(heights))
    figure.suptitle(f"{title}: distortion {plan.distortion.sum():.5g}")
    powers, *arrivals, energy, distortion = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _map(figure, powers, plan.power_w, "viridis_r", "power (W)")
    if is_marked:
        _mark_arrivals(powers, problem.arrivals_j)
    else:
        _map(figure, arrivals[0], problem.arrivals_j, "Oranges", "arrival (J)")
    edges = np.arange(problem.slots + 1) - 0.5
    energy.stairs(problem.arrivals_j.sum(axis=1), edges, fill=True, color="navajowhite", label="harvested")
    energy.stairs(problem.network.cost_j(plan.power_w).sum(axis=1), edges, linewidth=1.5, label="spent")
    energy.set_ylabel("all motes (J)")
    energy.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    distortion.stairs(plan.distortion, edges, baseline=None, color="black")
    distortion.set(xlabel="slot", ylabel="distortion", ylim=(0, 1.05 * plan.distortion.max()))
    distortion.locator_params(axis="x", integer=True, min_n_ticks=1)


def _map(figure: "Figure", axes: "Axes", table: Floats, colours: str, label: str) -> None:
    """Motes up, slots across, and white where the table is zero."""
    shown = np.where(table > 0, table, np.nan).T
    image = axes.imshow(
        shown,
        colours,
        aspect="auto",
        origin="lower",
        vmin=0,
        vmax=table.max() or 1.0,
        interpolation="nearest",
    )
    figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.02, 1)), label=label)
    axes.set_ylabel("mote")
    axes.locator_params(axis="y", integer=True, min_n_ticks=1)


def _mark_arrivals(axes: "Axes", arrivals_j: Floats) -> None:
    slots, motes = np.nonzero(arrivals_j)
    areas = _LARGEST_MARK * arrivals_j[slots, motes] / (arrivals_j.max() or 1.0)
    axes.scatter(slots, motes, areas, color="orangered", edgecolors="white", linewidths=0.4)
    axes.set_title(f"dots are arrivals, by area; the largest is {arrivals_j.max():.3g} J", fontsize="medium")
