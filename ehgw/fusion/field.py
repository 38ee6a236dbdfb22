"""The field as the tracker sees it, and the paper's: a filter that takes its model at its word."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ehgw.fusion.filter.kalman import KalmanFilter
from ehgw.fusion.filter.samples import Measurement
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import ComponentPrior, Prior
from ehgw.model.source import Layer, SourceModel


@dataclass(frozen=True, eq=False)
class Readings:
    """What every mote would read now. Arrays are (M,)."""

    value: Floats
    variance: Floats
    """Of the error against what the mote would read, so its noise is part of this."""
    distortion: float


@dataclass(frozen=True, eq=False)
class Heard:
    """One slot's samples from K motes."""

    motes: Ints
    values: Floats
    """(K, n)."""
    encoding_variance: Floats

    def only(self, chosen: Bools) -> "Heard":
        return Heard(self.motes[chosen], self.values[chosen], self.encoding_variance[chosen])


class Field(Protocol):
    def advance(self, elapsed_s: float) -> None: ...

    def prior(self) -> Prior:
        """What the planner should shrink."""

    def readings(self) -> Readings: ...

    def absorb(self, heard: Heard, stuck: Bools) -> tuple[Floats, Bools]:
        """Returns the source at each sample, (n, m), and which of the K motes were set aside."""

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot, rows: Ints) -> None: ...


class PaperField:
    """The source is one layer with no memory, so every prediction is the model's prior."""

    def __init__(self, model: SourceModel) -> None:
        self._model = model
        layer = Layer(0.0, model.source_root, np.zeros(len(model.prior.covariance)))
        self._filter = KalmanFilter([layer], model.prior.coefficients)

    def advance(self, elapsed_s: float) -> None:
        self._filter.advance(elapsed_s)

    def prior(self) -> Prior:
        return self._model.prior

    def readings(self) -> Readings:
        model, covariance = self._model, self._filter.source_covariance()
        variance = ComponentPrior(
            model.prior.coefficients, covariance, model.prior.noise_variance
        ).reading_variance
        value = model.mean + model.coefficients @ self._filter.source
        return Readings(
            value, variance.clip(min=model.prior.noise_variance), self._filter.source_variance.sum()
        )

    def absorb(self, heard: Heard, stuck: Bools) -> tuple[Floats, Bools]:
        noise = np.diag(self._model.prior.noise_variance[heard.motes] + heard.encoding_variance)
        measured = Measurement(heard.values - self._model.mean[heard.motes, None], noise)
        return self._filter.condition(heard.motes, measured), np.zeros_like(stuck)

    def snapshot(self) -> Snapshot:
        return {}

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """There is nothing to remember."""
