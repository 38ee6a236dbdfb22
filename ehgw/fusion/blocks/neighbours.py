"""Cuts a large site into blocks of motes that move together."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.blocks import grouped
from ehgw.model.source import MAX_STATES, Dynamics


@dataclass(frozen=True)
class BlockSettings:
    states: int = 250
    """The least in a block. Smaller blocks cost more in calls than they save in arithmetic."""
    most_rows: int = 600
    """Of a history, to tell neighbours by. More only take longer."""
    steps: int = 8
    """Of each of the two iterations that find a cut, which need not be exact."""


BLOCKS = BlockSettings()


def blocks_of(dynamics: Dynamics, states: int = BLOCKS.states) -> list[Ints]:
    """The motes of each block, rising. A site that one filter can afford is one block.

    A model that names no neighbourhoods is cut by its loadings, and the motes that it lacks in their order.
    """
    motes = len(dynamics.noise_variance)
    if dynamics.neighbourhood is None and motes * dynamics.blocks <= MAX_STATES:
        return [np.arange(motes)]
    named = 0 if dynamics.neighbourhood is None else dynamics.neighbourhood
    labels = np.where(dynamics.variance > 0, named, -1)
    loadings = np.hstack([np.zeros((motes, 0)), *(layer.loadings for layer in dynamics.layers)])
    size = states // dynamics.blocks
    return [block for rows in grouped(labels) for block in _cut(rows, loadings[rows], size)]


def neighbours(readings: Floats, size: int = BLOCKS.states) -> list[Ints]:
    """Readings, (T, M) with NaN where empty, to blocks of `size` to 2 · `size` motes that change alike."""
    rows = np.linspace(0, len(readings) - 1, min(len(readings), BLOCKS.most_rows))
    changes = np.zeros((readings.shape[1], len(rows) - 1))
    for mote, column in enumerate(readings.T):
        if len(seen := np.flatnonzero(np.isfinite(column))):
            changes[mote] = np.diff(np.interp(rows, seen, column[seen]))
    return _cut(np.arange(len(changes)), changes, size)


def _cut(motes: Ints, features: Floats, size: int) -> list[Ints]:
    """These K motes in two parts by their features, (K, n), and so on until the parts are small enough."""
    if (count := len(motes) // size) < 2:
        return [np.sort(motes)]
    first = _first_part(features, len(motes) * (count // 2) // count)
    return [block for part in (first, ~first) for block in _cut(motes[part], features[part], size)]


def _first_part(features: Floats, motes: int) -> Bools:
    """(K,): so many rows that are alike, by two-means of fixed sizes from the first principal component."""
    directions = features / np.linalg.norm(features, axis=1, keepdims=True).clip(min=1e-100)
    directions -= directions.mean(axis=0)
    scores = np.random.default_rng(0).normal(size=len(features))
    for _ in range(BLOCKS.steps):
        scores = directions @ (scores @ directions)
        scores /= np.abs(scores).max() or 1.0
    for _ in range(BLOCKS.steps):
        first = np.zeros(len(scores), dtype=np.bool_)
        first[np.argsort(scores, kind="stable")[:motes]] = True
        scores = -directions @ (first @ directions)
    return first
