"""Fills a history's gaps: the gateway's own filter, and then a smoother."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.blocks.neighbours import blocks_of, neighbours
from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.fit import quick_fit
from ehgw.fusion.fit.cleaning import find_glitches
from ehgw.fusion.hindsight.estimate import with_hindsight
from ehgw.fusion.tracker import Tracker
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import SourceModel

Progress = Callable[[float], None]


@dataclass(frozen=True)
class FillSettings:
    block_motes: int = 40
    """From twice this many motes, a history is cut into blocks of neighbours: a cell costs least here."""
    first_fit_rows: int = 256
    """A causal fill with no model fits one on this many rows, and again whenever they have doubled."""


FILL = FillSettings()


def fill(
    readings: Floats,
    step_s: float,
    start_unix_s: float | None = None,
    model: SourceModel | None = None,
    causal: bool = False,
    progress: Progress | None = None,
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> tuple[Floats, Floats]:
    """Readings, (T, M) with NaN where empty, to a value and its standard error in each cell, (T, M) each.

    The model's motes are the columns, in order; with none, one is fitted. A cell that was read keeps its
    reading, and one that nothing is known of stays NaN. No filled value leaves `bounds`. With `causal`, no
    cell depends on a later row. `progress` is told the share that is done.
    """
    report, (value, std) = progress or (lambda _: None), np.full((2, *readings.shape), np.nan)
    if model is None or not model.known.any():
        model = SourceModel.unknown([str(column) for column in range(readings.shape[1])])
    fill_block = _fill_causally if causal or not model.dynamics else _fill_with_hindsight
    done = 0
    for motes in _blocks(readings, model, causal) if readings.size else ():

        def report_block(share: float, done: int = done, count: int = len(motes)) -> None:
            report((done + share * count) / readings.shape[1])

        part = model.for_motes([model.motes[mote] for mote in motes])
        block = readings[:, motes].astype(np.float64, order="C")
        block[np.isinf(block)] = np.nan
        filled, std[:, motes] = fill_block(block, step_s, start_unix_s, part, report_block)
        value[:, motes] = np.where(np.isnan(block), filled.clip(*bounds), block)
        done += len(motes)
    report(1.0)
    return value, std


def _blocks(readings: Floats, model: SourceModel, causal: bool) -> list[Ints]:
    """The columns of each block. Only hindsight may tell neighbours by the readings."""
    if not (dynamics := model.dynamics):
        return [np.arange(len(model.motes))]
    if not causal and not model.known.any():
        return neighbours(readings, FILL.block_motes)
    if dynamics.neighbourhood is None and len(model.motes) >= 2 * FILL.block_motes:
        dynamics = replace(dynamics, neighbourhood=np.zeros(len(model.motes), dtype=np.int64))
    return blocks_of(dynamics, FILL.block_motes * dynamics.blocks)


def _fill_with_hindsight(
    readings: Floats, step_s: float, start_unix_s: float | None, model: SourceModel, progress: Progress
) -> tuple[Floats, Floats]:
    if not model.known.any():
        model = quick_fit(model.motes, readings, step_s, start_unix_s)
    assert model.dynamics
    usual: Floats | float = 0.0
    if model.dynamics.daily and start_unix_s is not None:
        usual = model.dynamics.daily.along(start_unix_s, step_s, len(readings))
    unusual = np.where(find_glitches(readings), np.nan, readings - usual)
    value, std = with_hindsight(unusual, step_s, model.mean, model.dynamics, progress)
    return value + usual, std


def _fill_causally(
    readings: Floats, step_s: float, start_unix_s: float | None, model: SourceModel, progress: Progress
) -> tuple[Floats, Floats]:
    tracker, (value, std) = Tracker(model, step_s, 1, step_s), np.full((2, *readings.shape), np.nan)
    fit_row = -1 if model.known.any() else FILL.first_fit_rows
    for row, cells in enumerate(readings):
        if row == fit_row:
            learnt, fit_row = tracker.snapshot(), 2 * row
            tracker = Tracker(quick_fit(model.motes, readings[:row], step_s, start_unix_s), step_s, 1, step_s)
            tracker.restore(learnt, np.arange(len(cells)))
        tracker.predict(step_s, None if start_unix_s is None else start_unix_s + row * step_s)
        heard = np.isfinite(cells).nonzero()[0]
        fused = tracker.update([], Uplinks.fresh(heard, cells[heard]))
        value[row], std[row] = np.where(fused.guessed, np.nan, [fused.value, fused.std])
        if row % 64 == 0:
            progress(row / len(readings))
    return value, std
