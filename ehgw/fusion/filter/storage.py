"""The filter's belief in a snapshot, and how much of it applies to another model or other motes."""

from collections.abc import Iterator

import numpy as np

from ehgw.fusion.evidence import SampleBatch
from ehgw.fusion.field import FieldEstimate
from ehgw.fusion.filter.kalman import KalmanFilter
from ehgw.fusion.filter.scaling import ScaledDynamics
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot

_FORMAT = 1
_MOST_EXACT_STATES = 200
"""A larger covariance is kept in single precision, to spare the SD card."""
_ROUNDING = 1e-5
"""Added to the variances, as a share, so that a rounded covariance stays positive."""
_DISTRUST = 4.0
"""Times their variance: old estimates err together, but a new model takes them in as if each erred alone."""
_BATCH = 100


def save(kalman: KalmanFilter, scaled: ScaledDynamics, estimate: FieldEstimate, heard: Bools) -> Snapshot:
    """The belief, with the lower triangle of its covariance, and the estimates of the motes in `heard`."""
    precision = np.float64 if kalman.mean.size <= _MOST_EXACT_STATES else np.float32
    triangle = [row[: index + 1].astype(precision) for index, row in enumerate(kalman.covariance)]
    return {
        "format": np.array(_FORMAT),
        "time_constants_s": kalman.motion.time_constants_s.copy(),
        "model_scale": _model_scale(scaled),
        "mean": kalman.mean.copy(),
        "covariance": np.concatenate(triangle),
        "value": estimate.value,
        "variance": np.where(heard, estimate.variance, np.inf),
    }


def save_values(estimate: FieldEstimate) -> Snapshot:
    """Only the estimates, which a filter of any model can start from."""
    return {
        "format": np.array(_FORMAT),
        "time_constants_s": np.zeros(0),
        "value": estimate.value,
        "variance": np.where(estimate.guessed, np.inf, estimate.variance),
    }


def is_in(snapshot: Snapshot) -> bool:
    """Whether the snapshot holds a belief."""
    return "format" in snapshot and snapshot["format"].item() == _FORMAT


def unchanged_rows(snapshot: Snapshot, kalman: KalmanFilter, scaled: ScaledDynamics, rows: Ints) -> Ints:
    """`rows`, with -1 also for each mote whose model is no longer the snapshot's."""
    if not np.array_equal(snapshot["time_constants_s"], kalman.motion.time_constants_s):
        return np.full_like(rows, -1)
    same = np.isclose(snapshot["model_scale"][rows], _model_scale(scaled), rtol=1e-9, atol=0)
    return np.where(same, rows, -1)


def restore(kalman: KalmanFilter, snapshot: Snapshot, rows: Ints) -> None:
    """Give each mote that has a row its old belief. The others keep theirs, apart from these."""
    kept, old_mean, triangle = np.flatnonzero(rows >= 0), snapshot["mean"], snapshot["covariance"]
    states = (np.arange(len(old_mean))[:, None] * old_mean.shape[1] + rows[kept]).ravel()

    def covariance_rows() -> Iterator[Floats]:
        for place, state in enumerate(states):
            row, column = np.maximum(states, state), np.minimum(states, state)
            entries = triangle[row * (row + 1) // 2 + column].astype(np.float64)
            if triangle.dtype != np.float64:
                entries[place] *= 1 + _ROUNDING
            yield entries

    kalman.load(kept, old_mean[:, rows[kept]], covariance_rows())


def last_values(snapshot: Snapshot, rows: Ints) -> Iterator[SampleBatch]:
    """The old estimates of the motes that have a row, as if they were readings."""
    motes = np.flatnonzero((rows >= 0) & np.isfinite(snapshot["variance"][rows]))
    for start in range(0, len(motes), _BATCH):
        batch = motes[start : start + _BATCH]
        yield SampleBatch(
            batch, snapshot["value"][rows[batch], None], _DISTRUST * snapshot["variance"][rows[batch]]
        )


def _model_scale(scaled: ScaledDynamics) -> Floats:
    return np.where(scaled.known, scaled.scale, 0.0)
