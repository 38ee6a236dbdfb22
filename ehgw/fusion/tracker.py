"""Fusion, slot by slot: a forecast for the planner and the encoders, then an estimate from what arrived."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgw.fusion.adaptive import AdaptiveField
from ehgw.fusion.evidence import Observation, SampleBatch
from ehgw.fusion.faults.stuck import StuckWatch
from ehgw.fusion.field import Field
from ehgw.fusion.paper import PaperField
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import Prior
from ehgw.model.source import SourceModel

__all__ = ["Forecast", "Fused", "Observation", "Tracker"]


@dataclass(frozen=True, eq=False)
class Forecast:
    center: Floats
    """(M,): the mean and standard deviation expected of each mote's readings, for its encoder."""
    spread: Floats
    _make_prior: Callable[[], Prior]

    @cached_property
    def prior(self) -> Prior:
        """For the planner, and made only for it: ask before the slot's update."""
        return self._make_prior()


@dataclass(frozen=True, eq=False)
class Fused:
    source: Floats
    """(n, m). With memory, the field at each sample as the nearest mix of the model's components."""
    distortion: float
    """The trace of the posterior covariance: of the source or, with memory, of the field at all motes."""
    value: Floats
    """(M,), at the slot's last sample."""
    std: Floats
    """(M,): the expected error against what each mote would have read."""
    refused: Bools
    """(M,): whose samples were set aside as wild."""
    stuck: Bools
    """(M,)."""


def start_field(model: SourceModel, slot_s: float, sample_interval_s: float) -> Field:
    """The way of estimating that suits this model."""
    if model.dynamics:
        return AdaptiveField(model.mean, model.dynamics, slot_s, sample_interval_s)
    return PaperField(model)


class Tracker:
    """Estimates one quantity at M motes. Call `predict` and then `update`, once each a slot."""

    def __init__(
        self, model: SourceModel, slot_s: float, samples_per_slot: int, sample_interval_s: float
    ) -> None:
        self._model, self._slot_s, self._interval_s = model, slot_s, sample_interval_s
        self._projection = np.linalg.pinv(model.coefficients).T if model.dynamics else None
        self._field = start_field(model, slot_s, sample_interval_s)
        self._watch = StuckWatch.start(len(model.motes))
        self._samples, self._expected = samples_per_slot, self._field.estimate()

    def predict(self, elapsed_s: float) -> Forecast:
        """What to expect `elapsed_s` after the last forecast: one slot, several, or days of downtime."""
        self._field.advance(elapsed_s)
        self._expected = expected = self._field.estimate()
        return Forecast(expected.value, np.sqrt(expected.variance), self._field.prior)

    def update(self, observations: Sequence[Observation]) -> Fused:
        """The estimate of every mote, given the slot's samples.

        Should the numbers ever break the filter, it starts again from the model and refuses the slot's.
        """
        batch = SampleBatch.of(observations, self._samples)
        try:
            return self._fuse(batch)
        except (FloatingPointError, np.linalg.LinAlgError):
            self._field = start_field(self._model, self._slot_s, self._interval_s)
        fused = self._fuse(SampleBatch.of([], self._samples))
        fused.refused[batch.motes] = True
        return fused

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def _fuse(self, batch: SampleBatch) -> Fused:
        self._watch.watch(batch, self._expected.variance[batch.motes])
        stuck = self._watch.stuck
        refused = np.zeros_like(stuck)
        source, refused[batch.motes] = self._field.absorb(batch, stuck[batch.motes])
        if self._projection is not None:
            source = (source - self._model.mean) @ self._projection
        now = self._field.estimate()
        if not np.isfinite(now.value + now.variance).all():
            raise FloatingPointError
        return Fused(source, float(now.distortion), now.value, np.sqrt(now.variance), refused, stuck)

    def snapshot(self) -> Snapshot:
        """A copy of what has been learnt."""
        return self._field.snapshot() | self._watch.snapshot("stuck")

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Before any slot, carry on from a snapshot in which mote i was `rows[i]`, or -1 if it is new."""
        if snapshot:
            self._watch.restore("stuck", snapshot, rows)
            self._field.restore(snapshot, rows)
