"""Fills a history's gaps: the gateway's own filter, and then a smoother."""

from collections.abc import Callable

import numpy as np

from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.filter.smoother import Journal, SlotEnd, look_back
from ehgw.fusion.fit import fit_model
from ehgw.fusion.tracker import Tracker
from ehgw.model.arrays import Floats
from ehgw.model.source import SourceModel

_JOURNAL_BYTES = 120e6


def fill(
    readings: Floats,
    step_s: float,
    start_unix_s: float | None = None,
    model: SourceModel | None = None,
    causal: bool = False,
    progress: Callable[[float], None] | None = None,
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> tuple[Floats, Floats]:
    """Readings, (T, M) with NaN where empty, to a value and its standard error in each cell, (T, M) each.

    The model's motes are the columns, in order. A cell that was read keeps its reading. One that nothing is
    known of stays NaN. With `causal`, no cell depends on a later row. `progress` is told the share done.
    """
    rows, motes = readings.shape
    report = progress or (lambda _: None)
    if model is None:
        names = [str(column) for column in range(motes)]
        model = SourceModel.unknown(names) if causal else fit_model(names, readings, step_s).model
    journal: Journal | None = None if causal or not model.dynamics else []
    tracker = Tracker(model, step_s, 1, step_s, journal=journal)
    blocks = model.dynamics.blocks if model.dynamics else 1
    window = max(int(_JOURNAL_BYTES / (16 * max(blocks, 3) * motes**2 + 2000)), 6)
    value, variance, noise = np.zeros((3, rows, motes))
    done = 0
    for row, cells in enumerate(readings):
        heard = np.flatnonzero(np.isfinite(cells))
        tracker.predict(step_s, None if start_unix_s is None else start_unix_s + row * step_s)
        fused = tracker.update([], Uplinks(heard, cells[heard], np.zeros(len(heard)), heard < 0))
        value[row], variance[row] = np.where(fused.guessed, np.nan, fused.value), fused.std**2
        noise[row] = fused.noise_variance
        if journal and (row + 1 == rows or row + 1 - done == window):
            change, gain = look_back(journal, motes)
            count = len(change) if row + 1 == rows else 2 * window // 3
            value[done : done + count] += change[:count]
            variance[done : done + count] -= gain[:count]
            ends = [place for place, step in enumerate(journal) if isinstance(step, SlotEnd)]
            del journal[: ends[count - 1] + 1]
            done += count
        if row % 64 == 0:
            report(row / rows)
    report(1.0)
    std = np.where(np.isnan(value), np.nan, np.sqrt(np.maximum(variance, noise)))
    return np.where(np.isfinite(readings), readings, value.clip(*bounds)), std
