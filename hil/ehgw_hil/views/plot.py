"""Plots of a comparison or a sweep."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ehgw.cli.views.plotting import save_figure
from ehgw_hil.comparison import ON_DELTA, POLLING, TIMER, Comparison, Sweep
from ehgw_hil.views.comparison import AXES
from ehgw_hil.views.style import figure, time_unit
from ehgw_hil.views.summary import heading

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442")
"""Okabe and Ito's, safe for colour-blind readers."""
_RIVALS = {ON_DELTA: ("#222222", "-."), TIMER: ("#666666", ":"), POLLING: ("#999999", "--")}
_POINTS = 64
_LOOK: Any = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.alpha": 0.3,
}


def save_plot(result: Comparison | Sweep, sheet: Figure, path: Path) -> None:
    with matplotlib.rc_context(_LOOK):
        sheet.set_size_inches(10, 3.8)
        if isinstance(result, Sweep):
            _draw_sweep(sheet, result)
        else:
            _draw_comparison(sheet, result)
        lines, names = sheet.axes[0].get_legend_handles_labels()
        sheet.legend(lines, names, loc="outside lower center", ncols=len(names), frameon=False)
        save_figure(sheet, path)


def _draw_comparison(sheet: Figure, comparison: Comparison) -> None:
    first = comparison.first
    course, total = sheet.subplots(1, 2, width_ratios=(5, 2))
    unit, unit_s = time_unit(first.slots * first.slot_s)
    groups = np.array_split(np.arange(first.slots), min(_POINTS, first.slots))
    times = [group.mean() * first.slot_s / unit_s for group in groups]
    for name, errors in comparison.errors.items():
        squared = np.ma.masked_invalid(errors) ** 2
        course.plot(
            times,
            [np.sqrt(np.ma.filled(squared[g].mean(), np.nan)) for g in groups],
            **_line(comparison, name),
        )
    _label(course, f"time ({unit})", _error_label(first.unit))
    for name, outcome in sorted(comparison.outcomes.items(), key=lambda item: -(item[1].rmse or 0.0)):
        bars = total.barh(name, outcome.rmse or 0.0, color=_line(comparison, name)["color"], height=0.6)
        total.bar_label(bars, [figure(outcome.rmse)], padding=3)
    total.set_xlabel(f"{_error_label(first.unit)}, whole run")
    total.margins(x=0.2)
    sheet.suptitle(heading(first).plain)


def _draw_sweep(sheet: Figure, sweep: Sweep) -> None:
    first = sweep.comparisons[0].first
    panels = sheet.subplots(1, 3, width_ratios=(3, 2, 2))
    labels = {"rmse": _error_label(first.unit), "packets": "packets", "spent_j": "energy spent (J)"}
    for axes, (key, label) in zip(panels, labels.items(), strict=True):
        for name in sweep.comparisons[0].outcomes:
            figures = np.array([getattr(each.outcomes[name], key) for each in sweep.comparisons], dtype=float)
            axes.plot(sweep.values, figures, marker=".", **_line(sweep.comparisons[0], name))
        if sweep.values[0] > 0 and sweep.values[-1] >= 8 * sweep.values[0]:
            axes.set_xscale("log")
            axes.minorticks_off()
        axes.set_xticks(sweep.values, [f"{value:g}" for value in sweep.values])
        _label(axes, AXES.get(sweep.key, sweep.key), label)
    sheet.suptitle(first.scenario)


def _line(comparison: Comparison, name: str) -> dict[str, Any]:
    if name in _RIVALS:
        return {"label": name, "color": _RIVALS[name][0], "linestyle": _RIVALS[name][1]}
    return {"label": name, "color": _COLOURS[list(comparison.runs).index(name) % len(_COLOURS)]}


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_ylim(bottom=0)
    axes.grid()


def _error_label(unit: str) -> str:
    return f"RMSE ({unit})" if unit else "RMSE"
