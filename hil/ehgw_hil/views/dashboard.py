"""The live view of a trial, on standard error: a picture on a terminal, and a line now and then in a pipe."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from rich.console import Console
from rich.live import Live
from rich.text import Text

from ehgw.model.arrays import Floats
from ehgw_hil.scoring.scoreboard import rms
from ehgw_hil.trial import Trial
from ehgw_hil.views import style
from ehgw_hil.views.style import duration, figure
from ehgw_hil.world.harvest import DAY_S, FIRST_HOUR
from ehgw_hil.world.motes.base import EmulatedMote
from ehgw_hil.world.motes.commanded import CommandedMote

_FRAME_S = 0.12
_PIPE_LINES = 8
_MOST_COLUMNS, _MOST_ROWS, _OTHER_LINES = 3, 10, 14
_STORE_CELLS = 5
_LABEL, _FIGURE = 16, 11
"""Widths, to the left and right of a chart."""
_MARKS = {"●": "answered a command", "▲": "sent an uplink"}
_LEVELS = "▁▂▃▄▅▆▇█"


@contextmanager
def watching(trial: Trial) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each slot."""
    screen = style.console(stderr=True)
    if not screen.is_terminal or screen.is_dumb_terminal:
        yield _Ticker(trial, screen).show
        screen.print()
        return
    with Live(console=screen, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield _Dashboard(trial, live).show


class _Ticker:
    def __init__(self, trial: Trial, screen: Console) -> None:
        self._trial, self._screen, self._shown = trial, screen, 0

    def show(self) -> None:
        trial, board, unit = self._trial, self._trial.scoreboard, self._trial.stage.site.quantities[0].unit
        done, slots = _done(trial), trial.stage.slots
        if done * _PIPE_LINES // slots > self._shown * _PIPE_LINES // slots:
            ours, polling = (rms(rmse[self._shown : done]) for rmse in (board.rmse, board.polling_rmse))
            errors = f"error {figure(ours, unit)}, poll-and-hold {figure(polling, unit)}"
            self._screen.print(f"  {done / slots:4.0%}   {_clock(trial)}   {errors}")
            self._shown = done


class _Dashboard:
    def __init__(self, trial: Trial, live: Live) -> None:
        self._trial, self._live, self._drawn_s = trial, live, -math.inf
        self._name_width = max(map(len, trial.world.motes), default=0)

    def show(self) -> None:
        if time.monotonic() - self._drawn_s >= _FRAME_S:
            self._drawn_s = time.monotonic()
            width, height = self._live.console.size
            grid = list(self._grid(width, min(max(height - _OTHER_LINES, 1), _MOST_ROWS)))
            lines = [*grid, Text(), *self._charts(max(min(width, 80) - _LABEL - _FIGURE - 4, 1))]
            picture = Text("\n", no_wrap=True, overflow="crop").join(Text("  ") + line for line in lines)
            self._live.update(picture, refresh=True)

    def _grid(self, width: int, rows: int) -> Iterator[Text]:
        motes = list(self._trial.world.motes.values())
        shown = motes[: rows * _MOST_COLUMNS]
        fullest_j = max((mote.store.stored_j for mote in shown), default=0.0)
        cells = [self._cell(mote, fullest_j) for mote in shown]
        cell_width = max(map(len, cells), default=1)
        cells = cells[: rows * max(min(width // (cell_width + 2), _MOST_COLUMNS), 1)]
        for cell in cells:
            cell.pad_right(cell_width - len(cell))
        rows = min(rows, len(cells))
        yield from (Text("  ").join(cells[row::rows]) for row in range(rows))
        more = f"   and {len(motes) - len(cells):,} more" if len(cells) < len(motes) else ""
        marks = sorted({_mark(mote) for mote in shown})
        legend = [part for mark in marks for part in ((f"{mark} ", style.OURS), (f"{_MARKS[mark]}   ", ""))]
        legend += [("━━", style.ENERGY), (" stored energy   estimate ±error", "")]
        yield Text.assemble(*legend, more, style="dim")

    def _cell(self, mote: EmulatedMote, fullest_j: float) -> Text:
        board, store, name = self._trial.scoreboard, mote.store, mote.hardware.name
        full_j = store.capacity_j if math.isfinite(store.capacity_j) else fullest_j
        filled = round(_STORE_CELLS * store.stored_j / (full_j or 1.0))
        sent = name in self._trial.used
        return Text.assemble(
            (f"{_mark(mote)} " if sent else "  ", style.OURS),
            (f"{name:{self._name_width}} ", f"bold {style.OURS}" if sent else "" if mote.on else "red"),
            ("━" * filled, style.ENERGY),
            ("─" * (_STORE_CELLS - filled), "bright_black"),
            (f" {figure(board.value[mote.hardware.index], most_decimals=2):>5}", f"bold {style.OURS}" * sent),
            (f" ±{figure(board.std[mote.hardware.index], most_decimals=2):4}", "dim"),
        )

    def _charts(self, cells: int) -> Iterator[Text]:
        trial, board, unit = self._trial, self._trial.scoreboard, self._trial.stage.site.quantities[0].unit
        done = _done(trial)
        harvest, ours, polling = (
            _bins(y, done, cells) for y in (board.harvest_j, board.rmse, board.polling_rmse)
        )
        top = max(*ours, *polling)
        harvest_w = board.harvest_j[done - 1] / trial.stage.site.network.slot_s
        yield _chart("Harvest", harvest, max(harvest), cells, style.ENERGY, style.scaled(harvest_w, "W"))
        yield _chart("Error, ehgw", ours, top, cells, style.OURS, figure(board.errors[0].rmse(), unit))
        polled = figure(board.polling_squared_error.root, unit)
        yield _chart("Error, polling", polling, top, cells, style.RIVAL, polled)
        bar = ("━" * len(ours), style.GOOD), ("─" * (cells - len(ours)), "bright_black")
        yield Text.assemble(f"{_clock(trial):{_LABEL}}", *bar, f"{done / trial.stage.slots:>{_FIGURE}.0%}")


def _mark(mote: EmulatedMote) -> str:
    return "●" if isinstance(mote, CommandedMote) else "▲"


def _chart(label: str, heights: list[float], top: float, cells: int, colour: str, latest: str) -> Text:
    line = "".join(_LEVELS[round(height / (top or 1.0) * (len(_LEVELS) - 1))] for height in heights)
    return Text.assemble(f"{label:{_LABEL}}", (f"{line:{cells}}", colour), f"{latest:>{_FIGURE}}")


def _bins(series: Floats, done: int, cells: int) -> list[float]:
    """The series so far, in cells of which the whole run would fill `cells`."""
    edges = [cell * len(series) // cells for cell in range(cells + 1)]
    spans = [(start, max(end, start + 1)) for start, end in itertools.pairwise(edges) if start < done]
    return [float(np.nan_to_num(rms(series[start:end]))) for start, end in spans]


def _done(trial: Trial) -> int:
    return min(trial.turn + 1, trial.stage.slots)


def _clock(trial: Trial) -> str:
    elapsed_s = _done(trial) * trial.stage.site.network.slot_s
    if trial.stage.scenario.harvest.kind != "solar":
        return f"{duration(elapsed_s):9}"
    day, time_s = divmod(elapsed_s + FIRST_HOUR * 3600, DAY_S)
    return f"day {day + 1:.0f}, {time_s // 3600:02.0f}:{time_s % 3600 // 60:02.0f}"
