"""Fills a history's empty cells with readings that could have been."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ehgw.fusion.fit.factors import principal_axes
from ehgw.model.arrays import Bools, Floats


@dataclass(frozen=True)
class GapSettings:
    most_patterns: int = 6
    """Shared patterns that a gap follows. More would copy one neighbour's noise."""
    motes_per_pattern: int = 4
    """Heard in one row, to tell a pattern's size."""
    rounds: tuple[int, int] = (5, 30)
    """The least and most; the emptier a history, the more it needs."""
    outage_rows: int = 5
    """More empty rows running than this are an outage, which nothing is learnt from."""


GAPS = GapSettings()


def thin(values: Floats) -> tuple[Floats, int]:
    """Merge rows where the grid is finer than the readings came. Also returns how many went into one."""
    stride = int(np.median(np.diff(np.flatnonzero(np.isfinite(values).any(axis=1)))))
    return merge_rows(values, stride), stride


def merge_rows(values: Floats, stride: int) -> Floats:
    """Each `stride` rows as one, with every mote's first reading among them."""
    if stride == 1:
        return values
    merged = values[::stride].copy()
    for offset in range(1, stride):
        later = values[offset::stride]
        np.copyto(merged[: len(later)], later, where=np.isnan(merged[: len(later)]))
    return merged


def outages(seen: Bools) -> Bools:
    """(R,): the rows within a long stretch in which no mote was heard."""
    heard = np.flatnonzero(seen.any(axis=1))
    edges = np.concatenate([[-GAPS.outage_rows - 1], heard, [len(seen) + GAPS.outage_rows]])
    stretch = np.diff(edges)[np.searchsorted(heard, np.arange(len(seen)))]
    return ~seen.any(axis=1) & (stretch > GAPS.outage_rows)


def impute(values: Floats, progress: Callable[[float], None]) -> Floats:
    """(R, M) with no NaN: each gap follows the other motes, and wanders as much as its own mote does.

    Straight lines would make the field look calmer than it is, and its motes less alike.
    """
    seen = np.isfinite(values)
    if seen.all():
        return values
    filled = _interpolated(values, seen)
    scale = np.diff(filled, axis=0).std(axis=0) + 1e-6 * filled.std(axis=0)
    shared, axes = np.zeros_like(values), None
    patterns = min(round(int(seen.sum(axis=1).max()) / GAPS.motes_per_pattern + 0.1), GAPS.most_patterns)
    rounds = int(np.clip(3 / seen.mean(), *GAPS.rounds)) if patterns else 0
    for done in range(rounds):
        changes = np.diff(filled, axis=0) / scale
        strengths, axes = principal_axes(changes, patterns, axes)
        rest = (np.mean(changes**2) * len(scale) - strengths.sum()) / (len(scale) - patterns)
        trusted = axes * (1 - rest / strengths.clip(min=max(rest, 1e-12)))
        shared[1:] = (changes @ trusted).cumsum(axis=0) @ (axes.T * scale)
        filled = shared + _interpolated(values - shared, seen)
        progress((done + 1) / rounds)
    return np.where(seen, values, filled + _bridges(values - shared, seen))


def _interpolated(values: Floats, seen: Bools) -> Floats:
    rows = np.arange(len(values))
    return np.array([np.interp(rows, rows[at], own[at]) for own, at in zip(values.T, seen.T, strict=True)]).T


def _bridges(own: Floats, seen: Bools) -> Floats:
    """A Brownian bridge over every gap, at the pace that the mote keeps between its readings."""
    pace = [
        np.sqrt(np.mean(np.diff(column[at]) ** 2 / np.diff(np.flatnonzero(at))))
        for column, at in zip(own.T, seen.T, strict=True)
    ]
    walk = np.random.default_rng(0).normal(size=own.shape).cumsum(axis=0) * pace
    reach = np.nanstd(own, axis=0)  # over a long gap, a free walk would leave the mote's range
    bridges: Floats = reach * np.tanh((walk - _interpolated(walk, seen)) / reach.clip(min=1e-300))
    return bridges
