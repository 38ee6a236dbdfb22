"""The filter's belief in a snapshot, and how much of it applies to another model or other motes."""

from collections.abc import Iterator

import numpy as np

from ehgw.fusion.field import Heard, Readings
from ehgw.fusion.filter.kalman import KalmanFilter
from ehgw.fusion.filter.shape import Shape
from ehgw.model.arrays import Bools, Ints, Snapshot

_FORMAT = 1
_MOST_EXACT_STATES = 200
"""A larger covariance is kept in single precision, to spare the SD card."""
_ROUNDING = 1e-5
"""Added to the variances, as a share, so that a rounded covariance stays positive."""
_DISTRUST = 4.0
"""Old estimates err together, but a new model takes them in as if each erred alone."""
_BATCH = 100


def save(kalman: KalmanFilter, shape: Shape, readings: Readings, heard: Bools) -> Snapshot:
    precision = np.float64 if kalman.mean.size <= _MOST_EXACT_STATES else np.float32
    triangle = [row[: index + 1].astype(precision) for index, row in enumerate(kalman.covariance)]
    return {
        "format": np.array(_FORMAT),
        "time_constants_s": kalman.motion.time_constants_s.copy(),
        "model_scale": np.where(shape.known, shape.scale, 0.0),
        "mean": kalman.mean.copy(),
        "covariance": np.concatenate(triangle),
        "value": readings.value,
        "variance": np.where(heard, readings.variance, np.inf),
    }


def is_in(snapshot: Snapshot) -> bool:
    return "format" in snapshot and snapshot["format"].item() == _FORMAT


def unchanged_rows(snapshot: Snapshot, kalman: KalmanFilter, shape: Shape, rows: Ints) -> Ints:
    """`rows`, with -1 also for each mote whose model is no longer the snapshot's."""
    if not np.array_equal(snapshot["time_constants_s"], kalman.motion.time_constants_s):
        return np.full_like(rows, -1)
    scale = np.where(shape.known, shape.scale, 0.0)
    return np.where(np.isclose(snapshot["model_scale"][rows], scale, rtol=1e-9, atol=0), rows, -1)


def restore(kalman: KalmanFilter, snapshot: Snapshot, rows: Ints) -> None:
    """The motes with a row take up their old belief. The others keep theirs, apart from these."""
    kept, old_mean, triangle = np.flatnonzero(rows >= 0), snapshot["mean"], snapshot["covariance"]
    kalman.isolate(kept)
    kalman.mean[:, kept] = old_mean[:, rows[kept]]
    blocks = np.arange(len(old_mean))[:, None]
    new, old = (blocks * len(rows) + kept).ravel(), (blocks * old_mean.shape[1] + rows[kept]).ravel()
    for state, was in zip(new, old, strict=True):
        row, column = np.maximum(old, was), np.minimum(old, was)
        kalman.covariance[state, new] = triangle[row * (row + 1) // 2 + column]
    if triangle.dtype != np.float64:
        kalman.covariance[new, new] *= 1 + _ROUNDING


def last_values(snapshot: Snapshot, rows: Ints) -> Iterator[Heard]:
    """The old estimates of the motes with a row, as if they were readings."""
    motes = np.flatnonzero((rows >= 0) & np.isfinite(snapshot["variance"][rows]))
    for start in range(0, len(motes), _BATCH):
        batch = motes[start : start + _BATCH]
        yield Heard(
            batch, snapshot["value"][rows[batch], None], _DISTRUST * snapshot["variance"][rows[batch]]
        )
