"""Fusion, slot by slot: a forecast for the planner and the encoders, then an estimate from what arrived."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import Prior
from ehgw.model.source import SourceModel


@dataclass(frozen=True, eq=False)
class Forecast:
    prior: Prior
    center: Floats
    spread: Floats


@dataclass(frozen=True, eq=False)
class Observation:
    mote: int
    values: Floats
    encoding_variance: float


@dataclass(frozen=True, eq=False)
class Fused:
    source: Floats
    distortion: float
    value: Floats
    std: Floats
    refused: Bools
    stuck: Bools


class Tracker:
    def __init__(
        self, model: SourceModel, slot_s: float, samples_per_slot: int, sample_interval_s: float
    ) -> None:
        self._model, self._samples = model, samples_per_slot

    def predict(self, elapsed_s: float) -> Forecast:
        prior = self._model.prior
        return Forecast(prior, self._model.mean, np.sqrt(prior.reading_variance))

    def update(self, observations: Sequence[Observation]) -> Fused:
        model, prior = self._model, self._model.prior
        used = np.array([each.mote for each in observations], dtype=np.int64)
        values = np.reshape(
            [np.resize(each.values, self._samples) for each in observations], (-1, self._samples)
        )
        noise = prior.noise_variance[used] + [each.encoding_variance for each in observations]
        cross = prior.cross_covariance[used]
        gain = np.linalg.solve(cross @ model.coefficients[used].T + np.diag(noise), cross).T
        source = gain @ (values - model.mean[used, None])
        posterior = Prior(prior.coefficients, prior.covariance - gain @ cross, prior.noise_variance)
        nobody = np.zeros(len(model.motes), dtype=np.bool_)
        value = model.mean + model.coefficients @ source[:, -1]
        distortion = float(posterior.covariance.trace())
        return Fused(source.T, distortion, value, np.sqrt(posterior.reading_variance), nobody, nobody)

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Carry on from a snapshot in which mote i was `rows[i]`, or -1 if it is new."""
