"""The figures in the paper's order, and the making of their files."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ehgw.cli.views.plotting import new_figure, save_figure
from ehgw.files.text import replacing
from ehgw.planning.progress import Progress
from ehgw_hil.paper import experiments, figures
from ehgw_hil.paper.experiments import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PaperFigure:
    name: str
    title: str
    measure: Callable[[int, Progress], Iterator[Row]]
    draw: Callable[["Figure", figures.Table], None]

    def write(self, folder: Path, draws: int, progress: Progress) -> Path:
        """Writes the numbers as CSV and the picture beside them, and returns the picture's path."""
        picture = folder / f"{self.name}.png"
        figure = new_figure(picture)
        rows = list(self.measure(draws, progress))
        _write_csv(picture.with_suffix(".csv"), rows)
        figure.set_size_inches(9, 4.8)
        figure.suptitle(self.title)
        self.draw(figure, _table(rows))
        save_figure(figure, picture)
        return picture


def _write_csv(path: Path, rows: list[Row]) -> None:
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(f"{cell:.6g}" if isinstance(cell, float) else cell for cell in row.values())


def _table(rows: list[Row]) -> figures.Table:
    fields = [(name, np.array([row[name] for row in rows]).dtype) for name in rows[0]]
    return np.array([tuple(row.values()) for row in rows], dtype=fields)


FIGURES = (
    PaperFigure(
        "2-waterfilling",
        "Two-dimensional directional waterfilling",
        experiments.waterfilling,
        figures.waterfilling,
    ),
    PaperFigure(
        "3-selection",
        "Who transmits (M = 20, K = 10, μ = 0.5, σ² = 0.1)",
        experiments.selection,
        figures.selection,
    ),
    PaperFigure("4-one-mote", "One mote of figure 3", experiments.one_mote, figures.one_mote),
    PaperFigure(
        "5-cropping",
        "JSS-EH from random starts (M = 50, T = 20, μ = 1, σ² = 0.1)",
        experiments.cropping,
        figures.cropping,
    ),
    PaperFigure(
        "6-channels",
        "Distortion against channels (M = 100, T = 20, μ = 0.25)",
        experiments.channels,
        figures.channels,
    ),
    PaperFigure(
        "7-starts",
        "JSS-EH's starts (M = 50, T = 20, K = 10, μ = 1, σ² = 0.1)",
        experiments.starts,
        figures.starts,
    ),
    PaperFigure(
        "8-online", "Online against offline (M = 50, T = 20, σ² = 0.01)", experiments.online, figures.online
    ),
    PaperFigure(
        "9-window", "The sliding window (M = 50, T = 20, σ² = 0.01)", experiments.window, figures.window
    ),
)
