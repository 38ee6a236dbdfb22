"""Fusion, slot by slot: a forecast for the planner and the encoders, then an estimate from what arrived."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ehgw.fusion.adaptive import AdaptiveField
from ehgw.fusion.faults.stuck import StuckWatch
from ehgw.fusion.field import Field, Heard, PaperField
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import Prior
from ehgw.model.source import SourceModel


@dataclass(frozen=True, eq=False)
class Forecast:
    prior: Prior
    """For the planner. Its arrays hold until the next forecast."""
    center: Floats
    """(M,): the mean and standard deviation expected of each mote's readings, for its encoder."""
    spread: Floats


@dataclass(frozen=True, eq=False)
class Observation:
    mote: int
    values: Floats
    """(n,): all of the slot's samples."""
    encoding_variance: float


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


class Tracker:
    """Call `predict` and then `update`, once each a slot."""

    def __init__(
        self, model: SourceModel, slot_s: float, samples_per_slot: int, sample_interval_s: float
    ) -> None:
        self._start_field: Callable[[], Field] = (
            partial(AdaptiveField, model, model.dynamics, slot_s, sample_interval_s)
            if model.dynamics
            else partial(PaperField, model)
        )
        self._field: Field = self._start_field()
        self._watch = StuckWatch.start(len(model.motes))
        self._samples, self._expected = samples_per_slot, self._field.readings()

    def predict(self, elapsed_s: float) -> Forecast:
        """`elapsed_s` is the time since the last forecast: one slot, several, or days of downtime."""
        self._field.advance(elapsed_s)
        self._expected = expected = self._field.readings()
        return Forecast(self._field.prior(), expected.value, np.sqrt(expected.variance))

    def update(self, observations: Sequence[Observation]) -> Fused:
        """Should the numbers ever break the filter, it starts again from the model and refuses the slot's."""
        heard = Heard(
            np.array([each.mote for each in observations], dtype=np.int64),
            np.reshape([each.values for each in observations], (-1, self._samples)),
            np.array([each.encoding_variance for each in observations], dtype=np.float64),
        )
        try:
            return self._fuse(heard)
        except (FloatingPointError, np.linalg.LinAlgError):
            self._field = self._start_field()
        fused = self._fuse(heard.only(np.zeros(len(observations), dtype=np.bool_)))
        fused.refused[heard.motes] = True
        return fused

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def _fuse(self, heard: Heard) -> Fused:
        self._watch.watch(heard, self._expected.variance[heard.motes])
        stuck = self._watch.stuck
        refused = np.zeros_like(stuck)
        source, refused[heard.motes] = self._field.absorb(heard, stuck[heard.motes])
        now = self._field.readings()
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
