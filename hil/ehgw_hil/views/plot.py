"""Plots of a comparison or a sweep."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ehgw.cli.views.plotting import save_figure
from ehgw.planning.strategies import ONLINE_STRATEGIES
from ehgw_hil.comparison import POLLING, Comparison, Sweep
from ehgw_hil.views.comparison import AXES
from ehgw_hil.views.style import figure, time_unit
from ehgw_hil.views.summary import heading

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7")  # Okabe and Ito's, safe for colour-blind readers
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
    first = comparison.summaries[0]
    course, total = sheet.subplots(1, 2, width_ratios=(5, 2))
    unit, unit_s = time_unit(first.slots * first.slot_s)
    groups = np.array_split(np.arange(first.slots), min(_POINTS, first.slots))
    times = [group.mean() * first.slot_s / unit_s for group in groups]
    for name, errors in comparison.errors.items():
        squared = np.ma.masked_invalid(errors) ** 2
        course.plot(times, [np.sqrt(np.ma.filled(squared[g].mean(), np.nan)) for g in groups], **_line(name))
    _label(course, f"time ({unit})", _error_label(first.unit))
    for name, outcome in reversed(comparison.outcomes.items()):
        bars = total.barh(name, outcome.rmse or 0.0, color=_line(name)["color"], height=0.6)
        total.bar_label(bars, [figure(outcome.rmse)], padding=3)
    total.set_xlabel(f"{_error_label(first.unit)}, whole run")
    total.margins(x=0.2)
    sheet.suptitle(heading(first).plain)


def _draw_sweep(sheet: Figure, sweep: Sweep) -> None:
    first = sweep.comparisons[0].summaries[0]
    error, use, spill = sheet.subplots(1, 3, width_ratios=(3, 2, 2))
    for name in sweep.comparisons[0].outcomes:
        outcomes, look = [each.outcomes[name] for each in sweep.comparisons], _line(name) | {"marker": "."}
        error.plot(sweep.values, np.array([each.rmse for each in outcomes], dtype=float), **look)
        use.plot(sweep.values, [100 * each.channel_use for each in outcomes], **look)
        spill.plot(sweep.values, [100 * each.spilt_j / (each.harvested_j or 1) for each in outcomes], **look)
    labels = (_error_label(first.unit), "channels that carried samples (%)", "harvest spilt (%)")
    for axes, label in zip((error, use, spill), labels, strict=True):
        if sweep.values[0] > 0 and sweep.values[-1] >= 8 * sweep.values[0]:
            axes.set_xscale("log")
            axes.minorticks_off()
        axes.set_xticks(sweep.values, [f"{value:g}" for value in sweep.values])
        _label(axes, AXES.get(sweep.key, sweep.key), label)
    sheet.suptitle(first.scenario)


def _line(name: str) -> dict[str, Any]:
    if name == POLLING:
        return {"label": name, "color": "#666666", "linestyle": "--"}
    return {"label": name, "color": _COLOURS[ONLINE_STRATEGIES.index(name) % len(_COLOURS)]}


def _label(axes: Axes, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_ylim(bottom=0)
    axes.grid()


def _error_label(unit: str) -> str:
    return f"RMSE ({unit})" if unit else "RMSE"
