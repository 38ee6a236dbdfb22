"""What the motes' sensors would read, slot after slot: drawn from a model, or played from a recording."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import Dynamics, Layer, SourceModel


@dataclass(frozen=True, eq=False)
class Truth:
    """One slot, as it really was."""

    readings: Floats
    """(n, M), with each sensor's noise. NaN where a recording has a gap."""
    source: Floats | None = None
    """The paper's x, (n, m), for a source without memory."""
    field: Floats | None = None
    """(M,), without noise, for a source with memory."""


@dataclass(frozen=True, eq=False)
class DrawnSource:
    """A source that is exactly as a model says."""

    model: SourceModel

    @property
    def mean(self) -> Floats:
        return self.model.mean

    def play(self, slot_s: float, samples: int, rng: Generator) -> Iterator[Truth]:
        if self.model.dynamics is None:
            return self._without_memory(samples, rng)
        return self._with_memory(self.model.dynamics, slot_s, samples, rng)

    def _without_memory(self, samples: int, rng: Generator) -> Iterator[Truth]:
        prior, coefficients = self.model.prior, self.model.coefficients
        root, noise_std = np.linalg.cholesky(prior.covariance), np.sqrt(prior.noise_variance)
        while True:
            source = rng.standard_normal((samples, len(root))) @ root.T
            noise = rng.standard_normal((samples, len(noise_std))) * noise_std
            yield Truth(self.mean + source @ coefficients.T + noise, source=source)

    def _with_memory(
        self, dynamics: Dynamics, slot_s: float, samples: int, rng: Generator
    ) -> Iterator[Truth]:
        """The field moves from slot to slot, and stands still while a mote takes its samples."""
        layers = [_layer_values(layer, dynamics.neighbourhood, slot_s, rng) for layer in dynamics.layers]
        noise_std = np.sqrt(dynamics.noise_variance)
        while True:
            field = sum((next(layer) for layer in layers), self.mean)
            yield Truth(field + rng.standard_normal((samples, len(field))) * noise_std, field=field)


def _layer_values(
    layer: Layer, neighbourhood: Ints | None, slot_s: float, rng: Generator
) -> Iterator[Floats]:
    """A layer's value at every mote: an autoregression, smoothed by a second one if it has momentum."""
    keep, lag = (
        math.exp(-slot_s / time_s) if time_s else 0.0 for time_s in (layer.time_constant_s, layer.rise_s)
    )
    smoothed_std = math.sqrt((1 - lag) * (1 + keep * lag) / ((1 + lag) * (1 - keep * lag))) if lag else 1.0
    own_std = np.sqrt(layer.own_variance)

    fields, field = np.unique(
        np.zeros(len(own_std)) if neighbourhood is None else neighbourhood, return_inverse=True
    )

    def draw() -> Floats:
        components = rng.standard_normal((len(fields), layer.loadings.shape[1]))
        shared: Floats = np.einsum("mr,mr->m", layer.loadings, components[field])
        return shared + own_std * rng.standard_normal(len(own_std))

    drive = draw()
    smoothed = drive * smoothed_std
    while True:
        yield smoothed / smoothed_std
        drive = keep * drive + math.sqrt(1 - keep**2) * draw()
        smoothed = lag * smoothed + (1 - lag) * drive


@dataclass(frozen=True, eq=False)
class RecordedSource:
    """Real readings, (R, M), `step_s` apart. They start again when they run out."""

    values: Floats
    step_s: float
    mean: Floats
    """(M,): the best guess of each mote's reading before it has been heard."""

    def slots(self, slot_s: float) -> int:
        """How many slots it fills."""
        return max(int(round(len(self.values) * self.step_s / slot_s, 6)), 1)

    def play(self, slot_s: float, samples: int, rng: Generator) -> Iterator[Truth]:
        for slot in itertools.count():
            row = int(round(slot * slot_s / self.step_s, 6)) % len(self.values)
            yield Truth(np.tile(self.values[row], (samples, 1)))


Source = DrawnSource | RecordedSource
