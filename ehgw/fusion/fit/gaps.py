"""Fills a history's empty cells with readings that could have been."""

from collections.abc import Callable

import numpy as np

from ehgw.fusion.fit.factors import principal_axes
from ehgw.model.arrays import Bools, Floats

_MOST_PATTERNS = 6
_MOTES_PER_PATTERN = 4
_ROUNDS = (5, 30)
_OUTAGE_ROWS = 5


def thin(values: Floats) -> tuple[Floats, int]:
    """Merge rows where the grid is finer than the readings came. Also returns how many went into one."""
    stride = int(np.median(np.diff(np.flatnonzero(np.isfinite(values).any(axis=1)))))
    if stride == 1:
        return values, 1
    merged = values[::stride].copy()
    for offset in range(1, stride):
        later = values[offset::stride]
        np.copyto(merged[: len(later)], later, where=np.isnan(merged[: len(later)]))
    return merged, stride


def outages(seen: Bools) -> Bools:
    """(R,): the rows within a long stretch in which no mote was heard."""
    heard = np.flatnonzero(seen.any(axis=1))
    edges = np.concatenate([[-_OUTAGE_ROWS - 1], heard, [len(seen) + _OUTAGE_ROWS]])
    stretch = np.diff(edges)[np.searchsorted(heard, np.arange(len(seen)))]
    return ~seen.any(axis=1) & (stretch > _OUTAGE_ROWS)


def fill(values: Floats, progress: Callable[[float], None]) -> Floats:
    """Each gap follows what the other motes did meanwhile, and wanders as much as its own mote does.

    Straight lines would make the field look calmer than it is, and its motes less alike.
    """
    seen = np.isfinite(values)
    if seen.all():
        return values
    filled = _lines(values, seen)
    scale = np.diff(filled, axis=0).std(axis=0) + 1e-6 * filled.std(axis=0)
    shared, axes = np.zeros_like(values), None
    patterns = min(round(int(seen.sum(axis=1).max()) / _MOTES_PER_PATTERN + 0.1), _MOST_PATTERNS)
    rounds = int(np.clip(3 / seen.mean(), *_ROUNDS)) if patterns else 0
    for done in range(rounds):
        changes = np.diff(filled, axis=0) / scale
        strengths, axes = principal_axes(changes, patterns, axes)
        rest = (np.mean(changes**2) * len(scale) - strengths.sum()) / (len(scale) - patterns)
        trusted = axes * (1 - rest / strengths.clip(min=max(rest, 1e-12)))
        shared[1:] = (changes @ trusted).cumsum(axis=0) @ (axes.T * scale)
        filled = shared + _lines(values - shared, seen)
        progress((done + 1) / rounds)
    return np.where(seen, values, filled + _wander(values - shared, seen))


def _lines(values: Floats, seen: Bools) -> Floats:
    rows = np.arange(len(values))
    return np.array([np.interp(rows, rows[at], own[at]) for own, at in zip(values.T, seen.T, strict=True)]).T


def _wander(own: Floats, seen: Bools) -> Floats:
    """A Brownian bridge over every gap, at the pace that the mote keeps between its readings."""
    pace = [
        np.sqrt(np.mean(np.diff(column[at]) ** 2 / np.diff(np.flatnonzero(at))))
        for column, at in zip(own.T, seen.T, strict=True)
    ]
    walk = np.random.default_rng(0).normal(size=own.shape).cumsum(axis=0) * pace
    reach = np.nanstd(own, axis=0)  # over a long gap, a free walk would leave the mote's range
    bridges: Floats = reach * np.tanh((walk - _lines(walk, seen)) / reach.clip(min=1e-300))
    return bridges
