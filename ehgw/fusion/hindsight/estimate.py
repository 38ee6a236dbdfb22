"""A block of a history and its model, to the best estimate of every cell given all the others."""

from collections.abc import Callable

import numpy as np

from ehgw.fusion.adapt.correlation import Correlation
from ehgw.fusion.filter.scaling import ScaledDynamics
from ehgw.fusion.hindsight.roughness import error_factor, find_roughness, gap_squares
from ehgw.fusion.hindsight.smoother import Smoother
from ehgw.model.arrays import Floats
from ehgw.model.source import Dynamics


def with_hindsight(
    readings: Floats, step_s: float, mean: Floats, dynamics: Dynamics, progress: Callable[[float], None]
) -> tuple[Floats, Floats]:
    """Readings less their daily pattern, (T, M) with NaN where empty, to values and their standard errors.

    What the gateway has to learn as it goes, each mote's level and how rough the field is, is here read off
    the history beforehand.
    """
    scaled = ScaledDynamics.of(dynamics, step_s)
    dynamics = scaled.adapted(Correlation.start(len(mean)).loadings(), 0.0)
    squares, heard = gap_squares(readings, step_s, dynamics), np.isfinite(readings).any(axis=0)
    found = _column_means(readings)
    scale = np.where(scaled.known, scaled.scale, _own_scale(squares, found))
    leeway = np.where(scaled.known, scale * scaled.deviation, 0.0)
    level = np.where(heard, mean.clip(found - leeway, found + leeway), mean)
    readings = (readings - level) / scale
    smoothed = Smoother(readings, step_s, dynamics, find_roughness(squares / scale**2)).run(progress)
    std = scale * np.sqrt(smoothed.variance * error_factor(smoothed.squares))
    blind = ~scaled.known & ~heard
    return np.where(blind, np.nan, level + scale * smoothed.value), np.where(blind, np.nan, std)


def _own_scale(squares: Floats, level: Floats) -> Floats:
    """(M,): a scale for each mote from its own changes; for one that shows none, the others' usual."""
    scale = np.sqrt(_column_means(squares))
    moving = scale > 1e-9 * np.abs(level) + 1e-20
    return np.where(moving, scale, np.median(scale[moving]) if moving.any() else 0.01 * np.abs(level) + 1e-9)


def _column_means(values: Floats) -> Floats:
    """(M,): of what is not NaN, and zero for a column that is empty."""
    means: Floats = np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0).clip(min=1)
    return means
