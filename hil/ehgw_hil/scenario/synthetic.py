"""Models of made-up sources."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ehgw.model.arrays import Floats
from ehgw.model.prior import ComponentPrior
from ehgw.model.source import MAX_STATES, Dynamics, Layer, SourceModel
from ehgw_hil.scenario.schema import SourceTable


@dataclass(frozen=True)
class MadeUpFieldSettings:
    width_m: float = 60.0
    """With `depth_m`, a large greenhouse."""
    depth_m: float = 40.0
    patterns: tuple[tuple[float, float], ...] = ((0.9, 40.0), (0.1, 12.0))
    """Weather over the site, and local patches: each one's share of the variance, and range in metres."""
    max_rank: int = 40
    """Shared components of the moving field. Later ones hold next to nothing at these ranges."""
    neighbourhood: int = 100
    """Motes that share a field, on a site too large for one filter."""
    components: int = 5
    """Of the memoryless model, as in the paper."""


_FIELD = MadeUpFieldSettings()


def mote_names(count: int) -> list[str]:
    return [f"m{number:0{max(len(str(count)), 2)}}" for number in range(1, count + 1)]


def scatter_m(count: int, rng: Generator) -> Floats:
    """Positions, (M, 2): an untidy grid. The site keeps its size, so more motes stand closer."""
    columns = math.ceil(math.sqrt(count * _FIELD.width_m / _FIELD.depth_m))
    row, column = np.divmod(np.arange(count), columns)
    cell_m = np.array([_FIELD.width_m / columns, _FIELD.depth_m / (row[-1] + 1)])
    cells: Floats = np.column_stack([column, row]) + rng.uniform(0.2, 0.8, (count, 2))
    cells *= cell_m
    return cells.round(2)


def paper_model(table: SourceTable, motes: Sequence[str], rng: Generator) -> SourceModel:
    """The paper's source: x ~ N(0, I), drawn afresh for every sample, and aᵢ ~ N(0, I/√m)."""
    coefficients = rng.standard_normal((len(motes), table.components)) / table.components**0.25
    prior = ComponentPrior(coefficients, np.eye(table.components), np.full(len(motes), table.noise_variance))
    return SourceModel(tuple(motes), np.zeros(len(motes)), prior)


def field_model(table: SourceTable, motes: Sequence[str], positions_m: Floats) -> SourceModel:
    """A field that moves slowly, and in which neighbours read alike.

    A site too large for one filter is several such fields, which share nothing.
    """
    places = np.arange(len(motes))
    neighbourhood = places // _FIELD.neighbourhood if len(motes) > MAX_STATES else None
    parts = [places] if neighbourhood is None else np.split(places, places[:: _FIELD.neighbourhood][1:])
    loadings = np.zeros((len(motes), len(parts[0])))
    for rows in parts:
        loadings[rows, : len(rows)] = table.std * _unit_loadings(positions_m[rows])
    layer = Layer(table.time_constant_s, *_strongest(loadings, _FIELD.max_rank))
    coefficients, unexplained = _strongest(loadings, _FIELD.components)
    noise_variance = np.full(len(motes), table.noise_variance)
    prior = ComponentPrior(coefficients, np.eye(coefficients.shape[1]), noise_variance + unexplained)
    dynamics = Dynamics((layer,), noise_variance, neighbourhood=neighbourhood)
    return SourceModel(tuple(motes), np.full(len(motes), table.mean), prior, dynamics)


def _unit_loadings(positions_m: Floats) -> Floats:
    """Positions, (M, 2), in; L, (M, M), out, with L·Lᵀ their correlation and the strongest column first."""
    squared_m2 = np.square(positions_m[:, None] - positions_m).sum(axis=2)
    correlation = np.sum(
        [share * np.exp(-squared_m2 / (2 * reach_m**2)) for share, reach_m in _FIELD.patterns], axis=0
    )
    variances, axes = np.linalg.eigh(correlation)
    loadings: Floats = (axes * np.sqrt(variances.clip(min=0)))[:, ::-1]
    return loadings * np.where(loadings[0] < 0, -1, 1)  # LAPACK may return either sign


def _strongest(loadings: Floats, rank: int) -> tuple[Floats, Floats]:
    """The first components, (M, rank), and the variance that they leave at each mote."""
    return loadings[:, :rank], np.square(loadings[:, rank:]).sum(axis=1)
