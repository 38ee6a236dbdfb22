"""Draws a filled history: each mote's readings, the filled curve and its error band."""

from typing import TYPE_CHECKING

import numpy as np

from ehgw.files.filled import FilledHistory

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_PANELS = 6
_MAX_POINTS = 5_000  # several to a pixel
_COLOUR = "#1f6fb2"


def draw_fill(figure: "Figure", filled: FilledHistory, unit: str | None) -> None:
    """One panel for each of the motes with the most cells filled in."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    gaps = (np.isnan(filled.readings) & np.isfinite(filled.value)).sum(axis=0)
    shown = np.sort(np.argsort(-gaps, kind="stable")[:MAX_PANELS])
    times = (filled.unix_s * 1e3).astype("datetime64[ms]")
    drawn = slice(None, None, len(times) // _MAX_POINTS + 1)
    figure.set_size_inches(11, 1.2 + 1.6 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for axes, mote in zip(panels, shown, strict=True):
        value, margin = filled.value[drawn, mote], 1.96 * filled.std[drawn, mote]
        read = np.flatnonzero(np.isfinite(filled.readings[:, mote]))
        read = read[:: len(read) // _MAX_POINTS + 1]
        band = (times[drawn], value - margin, value + margin)
        axes.fill_between(*band, color=_COLOUR, alpha=0.2, linewidth=0, label="95% interval")
        axes.plot(times[drawn], value, color=_COLOUR, linewidth=1, label="filled")
        axes.plot(times[read], filled.readings[read, mote], "k.", markersize=2, label="read")
        axes.set_title(f"{filled.motes[mote]}: {gaps[mote] / len(times):.0%} filled", loc="left", fontsize=10)
        axes.set_ylabel(unit or "", parse_math=False)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    panels[-1].xaxis.set_major_locator(locator)
    panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    panels[-1].set_xlabel("UTC")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
