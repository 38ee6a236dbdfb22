"""When the field was rough and when calm, seen from both sides. This gives hindsight its heavy tails."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.filter.motion import Timing
from ehgw.model.arrays import Floats
from ehgw.model.source import Dynamics


@dataclass(frozen=True)
class RoughnessSettings:
    """A square is a squared change or error over its variance. Widths are of Gaussian weights, in rows."""

    common_rows: float = 3.0
    """The width over which the site's squares are averaged."""
    common_power: float = 0.7
    """Below 1, since a few changes overstate how rough or calm it was."""
    calmest: float = 0.03
    """As a share of the usual, so that a dead calm still has a variance."""
    most_square: float = 30.0
    """One square counts toward an average of many motes up to here."""
    own_rows: float = 10.0
    """The width over which one mote's squares are averaged."""
    own_share: float = 0.5
    """How far a mote that stands out is believed to move alone, and not to lead the others."""
    error_rows: tuple[float, float] = (10.0, 60.0)
    """The widths over which the site's errors, and each mote's, set the error bars."""
    error_readings: float = 5.0
    """The usual error counts in those averages as this many readings."""
    error_margin: float = 1.25
    """On the variance, since those averages are themselves uncertain."""


ROUGHNESS = RoughnessSettings()


@dataclass(frozen=True, eq=False)
class Roughness:
    common: Floats
    """(T,): a factor on all of the model's variances."""
    own: Floats
    """(T, M): a further factor on what each mote does alone."""


def gap_squares(readings: Floats, step_s: float, dynamics: Dynamics) -> Floats:
    """(T, M): the squared change between the readings about each cell, over its variance; else NaN."""
    timing = Timing([(layer.time_constant_s, layer.rise_s) for layer in dynamics.layers])
    variances = np.array([layer.variance for layer in dynamics.layers])
    squares = np.full_like(readings, np.nan)
    for mote, column in enumerate(readings.T):
        if len(rows := np.flatnonzero(np.isfinite(column))) > 1:
            gaps = np.diff(rows)
            expected = variances[:, mote] @ timing.change(step_s * gaps) + 2 * dynamics.noise_variance[mote]
            squares[rows[0] + 1 : rows[-1] + 1, mote] = (np.diff(column[rows]) ** 2 / expected).repeat(gaps)
    return squares


def find_roughness(squares: Floats) -> Roughness:
    """A history's `gap_squares`, (T, M), to factors on the model's variances."""
    counted = np.isfinite(squares)
    usual = max(np.nansum(squares) / max(counted.sum(), 1), 1e-12) if counted.any() else 1.0
    squares = np.where(counted, squares / usual, 0.0)
    site = np.minimum(squares, ROUGHNESS.most_square).sum(axis=1)
    common = _local_mean(site, counted.sum(axis=1) * 1.0, ROUGHNESS.common_rows, 1.0) + ROUGHNESS.calmest
    squares /= common[:, None]
    own = 1 + ROUGHNESS.own_share * (_local_mean(squares, counted * 1.0, ROUGHNESS.own_rows, 1e-3) - 1)
    return Roughness(usual * common**ROUGHNESS.common_power, own.clip(min=1))


def error_factor(squares: Floats) -> Floats:
    """Each reading's square against all the others, (T, M) with NaN, to a factor on each cell's variance."""
    seen = np.isfinite(squares) * 1.0
    usual = (np.nansum(squares) + 1) / (seen.sum() + 1)
    squares = np.minimum(np.nan_to_num(squares) / usual, ROUGHNESS.most_square)
    site_rows, own_rows = ROUGHNESS.error_rows
    site = _local_mean(squares.sum(axis=1), seen.sum(axis=1), site_rows, ROUGHNESS.error_readings)[:, None]
    own = _local_mean(squares / site, seen, own_rows, ROUGHNESS.error_readings)
    factor: Floats = ROUGHNESS.error_margin * usual * site * own
    return factor


def _local_mean(sums: Floats, counts: Floats, rows: float, prior_count: float) -> Floats:
    """Sums and their counts, (T, ...), to a running mean with Gaussian weights, drawn toward 1."""
    reach = min(int(3 * rows), len(sums) - 1)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / rows) ** 2)

    def spread(column: Floats) -> Floats:
        return np.convolve(column, weights)[reach : reach + len(column)] + prior_count

    mean: Floats = np.apply_along_axis(spread, 0, sums) / np.apply_along_axis(spread, 0, counts)
    return mean
