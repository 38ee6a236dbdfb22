"""Puts readings on a regular grid of times. Nothing is interpolated."""

import math
from dataclasses import dataclass

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.limits import MAX_GRID_CELLS, MAX_STRAY_CELLS
from ehgw.files.history.series.series import Series
from ehgw.files.history.words import count, duration, moment
from ehgw.model.arrays import Bools, Floats, Ints

_HOUR_S = 3600


@dataclass(frozen=True)
class PlacingSettings:
    stray_share: float = 0.02  # so few times on one side of a long gap are a clock's mistake
    long_gap_steps: int = 100  # a gap this long, and over half the history, is worth a note
    hourly_rows: int = 24  # so many rows on the hour are Home Assistant's statistics, and no chance
    gathered: float = 0.5  # length of the times' mean phasor, from 0 to 1, above which they have a phase
    early_steps: float = 0.1  # a mote on its own clock may be this far ahead of its row


_SETTINGS = PlacingSettings()


def to_grid(
    series: list[Series], row_unix_s: Floats, step_s: float, one_clock: bool, origin: str
) -> tuple[Floats, Floats, list[str]]:
    """The grid's times (R,), the values (R, M) and notes. Each reading goes to the nearest row."""
    times_s = np.unique(np.concatenate([row_unix_s, *(one.unix_s for one in series)]))
    _refuse_if_too_large(times_s, step_s, len(series), origin)
    start_s = times_s[0] + (step_s * _phase((times_s - times_s[0]) / step_s, -0.5) if one_clock else 0)
    rows = []
    for one in series:
        steps = (one.unix_s - start_s) / step_s
        # A mote that reports half a step after the others must not fall now to one side, now to the other.
        rows.append(_nearest(steps - (0 if one_clock else _phase(steps, -_SETTINGS.early_steps))))
    table_rows = _nearest((row_unix_s - start_s) / step_s) if one_clock else rows[0]
    ends = np.concatenate([table_rows, *(own[[0, -1]] for own in rows)])
    first, length = ends.min(), ends.max() - ends.min() + 1
    values = np.empty((length, len(series)))
    for column, (one, own) in enumerate(zip(series, rows, strict=True)):
        fill = _held if one.changes else _averaged
        values[:, column] = fill(one, own - first, length)
    notes = []
    if merged := sum(
        np.sum(np.diff(own[~np.isnan(one.values)]) == 0)
        for one, own in zip(series, rows, strict=True)
        if not one.changes
    ):
        notes.append(f"Averaged {count(int(merged), 'reading')} with others of the same mote and row.")
    gap_s, before_s, after_s = _longest_gap(times_s)
    if gap_s > max(_SETTINGS.long_gap_steps * step_s, (times_s[-1] - times_s[0]) / 2):
        notes.append(
            f"Found no rows from {moment(before_s)} to {moment(after_s)}; "
            "if a date is wrong, leave it out with --since or --until."
        )
    return start_s + step_s * np.arange(first, first + length), values, notes


def _nearest(steps: Floats) -> Ints:
    return np.floor(steps + 0.5).astype(np.int64)


def _phase(steps: Floats, least: float) -> float:
    """The fraction of a step, from `least` up, that these times gather at; 0 if they do not."""
    pull = np.exp(2j * np.pi * steps).mean()
    phase = round(float(np.angle(pull)) / (2 * np.pi), 2) if abs(pull) > _SETTINGS.gathered else 0.0
    return phase + 1 if phase < least else phase


def _averaged(series: Series, rows: Ints, length: int) -> Floats:
    known = ~np.isnan(series.values)
    counts = np.bincount(rows[known], minlength=length)
    sums = np.bincount(rows[known], series.values[known], minlength=length)
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def _held(series: Series, rows: Ints, length: int) -> Floats:
    grid = np.arange(length)
    latest = np.searchsorted(rows, grid, side="right") - 1
    unknown = (latest < 0) | (_is_hourly_mean(series.unix_s)[latest] & (rows[latest] != grid))
    held = np.where(unknown, np.nan, series.values[latest])
    # A state that ended within its row is still a reading.
    return np.where(np.isnan(held), _averaged(series, rows, length), held)


def _is_hourly_mean(unix_s: Floats) -> Bools:
    """Home Assistant exports hourly means for the days whose changes it has purged. Those did not hold."""
    leading = np.logical_and.accumulate(unix_s % _HOUR_S == 0)
    are_means = _SETTINGS.hourly_rows <= leading.sum() < len(unix_s)
    return leading if are_means else np.zeros_like(leading)


def _longest_gap(times_s: Floats) -> tuple[float, float, float]:
    after = int(np.argmax(np.diff(times_s, prepend=times_s[0])))
    before_s, after_s = float(times_s[max(after - 1, 0)]), float(times_s[after])
    return after_s - before_s, before_s, after_s


def _refuse_if_too_large(times_s: Floats, step_s: float, motes: int, origin: str) -> None:
    span_s = times_s[-1] - times_s[0]
    rows = int(span_s / step_s) + 1
    size = f"{count(rows, 'row')} {duration(step_s)} apart for {count(motes, 'mote')}"
    gap_s, before_s, after_s = _longest_gap(times_s)
    early_share = np.mean(times_s <= before_s)
    is_stray = min(early_share, 1 - early_share) < _SETTINGS.stray_share
    if gap_s > span_s / 2 and rows * motes > (MAX_STRAY_CELLS if is_stray else MAX_GRID_CELLS):
        flag = f"--since {moment(after_s)}" if early_share <= 0.5 else f"--until {moment(before_s + 1)}"
        raise InputError(
            f"{origin}: nothing is dated from {moment(before_s)} to {moment(after_s)}, which would make "
            f"{size}; a date may be wrong: {flag} keeps the larger part"
        )
    if rows * motes > MAX_GRID_CELLS:
        raise InputError(
            f"{origin}: too large: {size} are past the limit of {MAX_GRID_CELLS:,} cells; give --step "
            f"{math.ceil(1.01 * span_s * motes / MAX_GRID_CELLS)} or more, or keep a part with --since"
        )
