"""Each figure is drawn from its experiment's table, and from nothing else."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Table = NDArray[Any]
"""A structured array: one named field for each column of the CSV file."""

_COLOURS = {"ss": "tab:green", "ss-eh": "tab:blue", "jss-eh": "tab:red"}
_MARKERS = {"ss": "s", "ss-eh": "o", "jss-eh": "D"}
_DISTORTION = "distortion a slot"


def waterfilling(figure: "Figure", table: Table) -> None:
    axes = figure.subplots()
    widths, grounds = table["width"], table["ground"]
    lefts = widths.cumsum() - widths
    axes.bar(lefts, grounds, widths, align="edge", color="0.7", edgecolor="0.3", label="ground, √(ξ/λ)")
    water = table["level"] - grounds
    axes.bar(
        lefts,
        water,
        widths,
        grounds,
        align="edge",
        color="lightskyblue",
        label="water: its area is the power",
    )
    top = 1.3 * table["level"].max()
    for row, left in zip(table, lefts, strict=True):
        axes.text(left + row["width"] / 2, row["level"], f"{row['power_w']:.2f} W", ha="center", va="bottom")
        if row["arrival_j"]:
            axes.axvline(left, color="black", linestyle="--", linewidth=1)
            axes.text(left, 0.94 * top, f" → {row['arrival_j']:g} J arrive")
    axes.set_xticks(lefts + widths / 2, [str(slot) for slot in table["slot"]])
    axes.set(xlabel="slot, each √(ξλ) wide", ylabel="level", ylim=(0, top))
    axes.legend(loc="lower right")


def selection(figure: "Figure", table: Table) -> None:
    figure.set_size_inches(10, 9)
    arrived = table[table["arrival_j"] > 0]
    for axes, (name, colour) in zip(figure.subplots(3, sharex=True), _COLOURS.items(), strict=True):
        sent = table[table[name] > 0]
        axes.scatter(sent["slot"], sent["mote"], 45, colour, marker="s", alpha=0.45, linewidths=0)
        axes.scatter(arrived["slot"], arrived["mote"], 14, "black", marker="+", linewidths=0.7)
        axes.set(
            title=f"{name.upper()}: squares transmit, + is an arrival",
            ylabel="mote",
            yticks=(1, 5, 10, 15, 20),
        )
    axes.set_xlabel("slot")


def one_mote(figure: "Figure", table: Table) -> None:
    axes = figure.subplots()
    axes.step(table["slot"], table["harvested"], "k--", where="post", label="harvested")
    for name in _COLOURS:
        axes.plot(table["slot"], table[name], label=f"spent by {name.upper()}", **_look(name))
    axes.set(xlabel="slot", ylabel=f"energy of mote {table['mote'][0]} so far (J)")
    axes.legend()


def cropping(figure: "Figure", table: Table) -> None:
    whole, zoomed = figure.subplots(2, sharex=True)
    groups = _groups(table, "channels")
    for place, (channels, rows) in enumerate(groups):
        tenths = 100 * rows["count"].reshape(10, -1).sum(axis=1) / rows["count"].sum()
        width = 0.08 / len(groups)
        for axes in (whole, zoomed):
            axes.bar(
                np.arange(10) / 10 + 0.01 + place * width,
                tenths,
                width,
                align="edge",
                label=f"K = {channels}",
            )
    between = [bar.get_height() for bars in zoomed.containers for bar in bars[1:-1]]
    whole.set_ylabel("share of all z (%)")
    whole.legend(loc="upper center")
    zoomed.set(xlabel="z before cropping", ylabel="the same, zoomed in", ylim=(0, 1.3 * max(between) or 1))


def channels(figure: "Figure", table: Table) -> None:
    for axes, (noise, rows) in zip(
        figure.subplots(1, 2, sharey=True), _groups(table, "noise_variance"), strict=True
    ):
        for name in _COLOURS:
            axes.plot(rows["channels"], rows[name], label=name.upper(), **_look(name))
        axes.plot(rows["channels"], rows["lower-bound"], "k--", label="the paper's bound")
        axes.plot(rows["channels"], rows["certified-bound"], "k:", label="bound for K channels")
        axes.set(title=f"σ² = {noise}", xlabel="channels, K", ylabel=_DISTORTION)
        axes.label_outer()
    axes.set_ylim(bottom=0)
    axes.legend()


def starts(figure: "Figure", table: Table) -> None:
    axes = figure.subplots()
    looks = {"random": ("0.65", 0.8), "zeros": ("black", 1.8), "ss-eh": (_COLOURS["ss-eh"], 1.8)}
    for start, (colour, width) in looks.items():
        for seed, rows in _groups(table[table["start"] == start], "seed"):
            label = None if seed else f"from {start}"
            axes.plot(rows["iteration"], rows["distortion"], color=colour, linewidth=width, label=label)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}")
    axes.set(xlabel="iteration", ylabel=f"relaxed {_DISTORTION}")
    axes.legend()


def online(figure: "Figure", table: Table) -> None:
    for axes, (count, rows) in zip(
        figure.subplots(1, 2, sharey=True), _groups(table, "channels"), strict=True
    ):
        for name in ("ss-eh", "jss-eh"):
            for mode, line in (("offline", "-"), ("myopic", "--")):
                label = f"{name.upper()}, {mode}"
                axes.plot(rows["rate"], rows[f"{name} {mode}"], linestyle=line, label=label, **_look(name))
        axes.set(title=f"K = {count}", xlabel="arrivals a slot, μ", ylabel=_DISTORTION)
        axes.label_outer()
    axes.set_ylim(bottom=0)
    axes.legend()


def window(figure: "Figure", table: Table) -> None:
    for axes, (rate, scenario) in zip(
        figure.subplots(1, 2, sharey=True), _groups(table, "rate"), strict=True
    ):
        for (count, rows), line in zip(_groups(scenario, "channels"), ("-", "--", ":"), strict=True):
            for name in ("ss-eh", "jss-eh"):
                label = f"{name.upper()}, K = {count}"
                axes.plot(rows["window"], rows[name], linestyle=line, label=label, **_look(name))
                best = rows[rows[name].argmin()]
                axes.plot(best["window"], best[name], "o", markersize=10, color="black", fillstyle="none")
        axes.set(
            title=f"μ = {rate}, E = {scenario['arrival_j'][0]:g}", ylabel=_DISTORTION, xticks=rows["window"]
        )
        axes.set_xlabel("window in slots; the best is ringed")
        axes.label_outer()
    axes.set_ylim(bottom=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")


def _groups(table: Table, column: str) -> list[tuple[Any, Table]]:
    return [(value, table[table[column] == value]) for value in np.unique(table[column])]


def _look(strategy: str) -> dict[str, Any]:
    return {"color": _COLOURS[strategy], "marker": _MARKERS[strategy], "markersize": 3.5}
