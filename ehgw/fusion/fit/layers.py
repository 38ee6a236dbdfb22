"""From a history with no empty cells to the layers of a field with memory."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.blocks.fitting import joined_dynamics
from ehgw.fusion.filter.motion import Timing
from ehgw.fusion.fit.factors import principal_axes
from ehgw.fusion.fit.spectrum import Spectrum
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import Dynamics, Layer


@dataclass(frozen=True)
class LayerSettings:
    lone_rows: tuple[int, ...] = (1, 2, 4, 8, 16, 32, 64, 125, 250, 500, 1000, 2000)
    """The time constants tried for a site that can afford only one."""
    slow_rows: int = 500
    """The slowest time constant: a random walk over any usual gap, yet bounded."""
    most_axes: int = 80
    """A larger site's correlations are sought among this many patterns, so that its size costs little."""
    most_rank: int = 24
    """Of a layer's loadings. Further patterns are mostly noise, and make the file large."""
    storm_rows: int = 9
    """The span over which the size of the site's changes is averaged."""
    calmest: float = 0.02
    """As a share of the usual squared change, so that a dead calm is not blown up into a storm."""
    evening: float = 0.5
    """The power to which storms are evened out. At 0 a few decide the correlations; at 1 the calms do."""
    motes_per_pattern: int = 8
    """A layer has one firm pattern for so many motes. The weaker ones may not outlast the history."""
    most_lent: float = 4.0
    """A mote in a smaller unit borrows no more than it would from motes this many times as lively."""


LAYERS = LayerSettings()


@dataclass(frozen=True)
class Caution:
    """How far the history is distrusted."""

    shrinkage: float
    """The share by which correlations are pulled toward zero."""
    loose_share: float
    """Of the weaker patterns, the share that is put down to each mote alone."""
    lent_share: float
    """A mote that was quiet may not stay so: each gets this share of the average mote's own variance."""


def fit_dynamics(
    changes: Floats, step_s: float, caution: Caution, rise_rows: int | None, blocks: list[Ints]
) -> Dynamics:
    """The layers that explain `changes`, (R, M), from row to row. Without `rise_rows`, one plain layer."""
    scale = np.sqrt(np.mean(changes**2, axis=0)).clip(min=1e-30)
    changes = _evened(changes / scale)
    times = _with_momentum(rise_rows) if rise_rows else _lone_layer(Spectrum.of(changes[:, :: len(blocks)]))
    parts = [_fit_block(changes[:, motes], scale[motes], step_s, caution, times) for motes in blocks]
    return joined_dynamics(parts, blocks)


def _fit_block(
    changes: Floats, scale: Floats, step_s: float, caution: Caution, times: list[tuple[float, float]]
) -> Dynamics:
    """The same for one block of motes, whose `changes` are in units of `scale`."""
    spectrum, timing = Spectrum.of(changes), Timing(times)
    if len(scale) <= LAYERS.most_axes:
        axes, rest = np.eye(len(scale)), np.zeros((len(times) + 1, len(scale)))
    else:
        axes = principal_axes(changes, LAYERS.most_axes)[1]
        rest = Spectrum.of(changes - changes @ axes @ axes.T).variances(timing)[0]
    *covariances, noise = spectrum.through(axes).covariances(timing, caution.shrinkage)
    lent = caution.lent_share * np.minimum(LAYERS.most_lent * scale**2 / np.mean(scale**2), 1.0)
    layers = []
    for (slow, rise), covariance, own in zip(times, covariances, rest, strict=False):
        loadings, own = _low_rank(axes, covariance, own, caution.loose_share)
        own = own * scale**2 + lent * np.mean(_unexplained(loadings, own) * scale**2)
        layers.append(Layer(slow * step_s, loadings * scale[:, None], own, rise * step_s))
    return Dynamics(tuple(layers), (axes**2 @ noise.diagonal() + rest[-1]) * scale**2)


def _with_momentum(rise_rows: int) -> list[tuple[float, float]]:
    """Each layer's time constant and rise time: a quick and a slow pair, on three time constants in all."""
    slow_rows = max(LAYERS.slow_rows, 20 * rise_rows)
    return [(rise_rows, 0), (rise_rows, rise_rows / 4), (slow_rows, 0), (slow_rows, rise_rows)]


def _lone_layer(spectrum: Spectrum) -> list[tuple[float, float]]:
    return [(max(LAYERS.lone_rows, key=lambda rows: spectrum.variances(Timing([(rows, 0)]))[1]), 0)]


def _evened(changes: Floats) -> Floats:
    """With storms and calms brought nearer in size, so that a few storms do not decide the correlations."""
    power = np.pad(np.mean(changes**2, axis=1), LAYERS.storm_rows // 2, mode="edge")
    storminess = np.convolve(power, np.ones(LAYERS.storm_rows) / LAYERS.storm_rows, "valid") + LAYERS.calmest
    evened: Floats = changes / storminess[:, None] ** (LAYERS.evening / 2)
    evened /= np.sqrt(np.mean(evened**2)) or 1.0
    return evened


def _low_rank(axes: Floats, covariance: Floats, own: Floats, loose_share: float) -> tuple[Floats, Floats]:
    """Loadings and own variances that come near axes · covariance · axesᵀ + diag(own), with its diagonal."""
    values, turn = np.linalg.eigh(covariance)
    root = axes @ (turn * np.sqrt(values.clip(min=0)))
    variance = np.square(root).sum(axis=1) + own
    deviation = np.sqrt(variance).clip(min=1e-30)[:, None]
    patterns, sizes, _ = np.linalg.svd(root / deviation, full_matrices=False)
    rank = min(LAYERS.most_rank, len(variance) - 1)
    left_over = (len(variance) - np.sum(sizes[:rank] ** 2)) / (len(variance) - rank)
    loadings = deviation * patterns[:, :rank] * np.sqrt((sizes[:rank] ** 2 - left_over).clip(min=0))
    loadings[:, max(len(variance) // LAYERS.motes_per_pattern, 1) :] *= np.sqrt(1 - loose_share)
    return loadings, (variance - np.square(loadings).sum(axis=1)).clip(min=0)


def _unexplained(loadings: Floats, own: Floats) -> Floats:
    """(M,): each mote's variance given all the others, by Woodbury's identity."""
    own = own + 1e-6 * np.square(loadings).sum(axis=1) + 1e-30
    weighted = loadings / own[:, None]
    inner = np.linalg.inv(np.eye(loadings.shape[1]) + loadings.T @ weighted)
    variance: Floats = 1 / (1 / own - np.vecdot(weighted @ inner, weighted))
    return variance
