"""Fusion, slot by slot: a forecast for the planner and the encoders, then an estimate from what arrived."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ehgw.fusion.adaptive import AdaptiveField
from ehgw.fusion.blocks.crowd_field import CrowdField
from ehgw.fusion.blocks.field import BlockedField
from ehgw.fusion.blocks.neighbours import blocks_of
from ehgw.fusion.evidence import NO_SILENCE, NO_UPLINKS, Observation, SampleBatch, Silence, Uplinks
from ehgw.fusion.faults.stuck import StuckWatch
from ehgw.fusion.field import Field
from ehgw.fusion.paper import PaperField
from ehgw.fusion.silence import absorb_silence
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.blocks import Blocks
from ehgw.model.prior import Prior
from ehgw.model.source import MAX_STATES, SourceModel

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
    guessed: Bools
    """(M,): never heard and not in the model, so `value` and `std` are no more than a guess."""
    change_variance: Floats
    """(M,): of the change in each mote's reading over one slot, without its noise."""
    noise_variance: Floats
    """(M,): of what is new in every reading."""


def start_field(model: SourceModel, slot_s: float, sample_interval_s: float) -> Field:
    """The way of estimating that suits this model."""
    if len(model.motes) > MAX_STATES and not model.known.any():
        return CrowdField(len(model.motes), slot_s)
    if model.dynamics and len(blocks := blocks_of(model.dynamics)) > 1:
        return BlockedField(model, Blocks(blocks), lambda part: start_field(part, slot_s, sample_interval_s))
    if model.dynamics:
        return AdaptiveField(model.mean, model.dynamics, slot_s, sample_interval_s)
    return PaperField(model, slot_s)


class Tracker:
    """Estimates one quantity at M motes. Call `predict` and then `update`, once each a slot."""

    def __init__(
        self,
        model: SourceModel,
        slot_s: float,
        samples_per_slot: int,
        sample_interval_s: float,
        bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
        components: SourceModel | None = None,
    ) -> None:
        """No value leaves `bounds`: the least and the most that each mote can read.

        With memory, the source is given in the mean and coefficients of `components`, by default the model.
        """
        self._bounds = [np.broadcast_to(bound, len(model.motes)) for bound in bounds]
        self._model, self._slot_s, self._interval_s = model, slot_s, sample_interval_s
        self._components = components or model
        self._projection = np.linalg.pinv(self._components.coefficients).T if model.dynamics else None
        self._field = start_field(model, slot_s, sample_interval_s)
        self._watch = StuckWatch.start(len(model.motes))
        self._samples, self._expected = samples_per_slot, self._field.estimate()

    def predict(self, elapsed_s: float, day_s: float | None = None) -> Forecast:
        """What to expect `elapsed_s` after the last forecast: one slot, several, or days of downtime.

        The remainder of `day_s` by 86,400 is the time of day in UTC.
        """
        self._field.advance(elapsed_s, day_s)
        self._expected = expected = self._field.estimate()
        return Forecast(expected.value.clip(*self._bounds), np.sqrt(expected.variance), self._field.prior)

    def update(
        self,
        observations: Sequence[Observation],
        uplinks: Uplinks = NO_UPLINKS,
        silence: Silence = NO_SILENCE,
    ) -> Fused:
        """The estimate of every mote, given the slot's samples, uplinks and silence.

        Should the numbers ever break the filter, it starts again from the model and refuses the slot's.
        """
        batch = SampleBatch.of(observations, self._samples)
        try:
            return self._fuse(batch, uplinks, silence)
        except (FloatingPointError, np.linalg.LinAlgError):
            self._field = start_field(self._model, self._slot_s, self._interval_s)
        fused = self._fuse(SampleBatch.of([], self._samples), NO_UPLINKS, NO_SILENCE)
        fused.refused[batch.motes] = fused.refused[uplinks.motes] = True
        return fused

    @np.errstate(over="raise", invalid="raise", divide="raise")
    def _fuse(self, batch: SampleBatch, uplinks: Uplinks, silence: Silence) -> Fused:
        self._watch_for_stuck(batch)
        stuck = self._watch.stuck
        refused = np.zeros_like(stuck)
        source, refused[batch.motes] = self._field.absorb(batch, stuck[batch.motes])
        if len(uplinks.motes):
            self._absorb_uplinks(uplinks.freshest())
        bands = absorb_silence(self._field, silence, self._slot_s) if len(silence.motes) else None
        self._field.close_slot()
        now = self._field.estimate()
        if bands:
            now, unbounded = bands.bound(now), now.variance
            if self._model.dynamics:  # the distortion is then the sum of the motes' variances
                now = replace(now, distortion=max(now.distortion + (now.variance - unbounded).sum(), 0.0))
        if len(uplinks.motes) or len(silence.motes):
            source = self._with_last_sample(source, bool(len(batch.motes)))
        if self._projection is not None:
            source = (source.clip(*self._bounds) - self._components.mean) @ self._projection
        if not np.isfinite(now.value + now.variance).all():
            raise FloatingPointError
        value, std = now.value.clip(*self._bounds), np.sqrt(now.variance)
        return Fused(
            source,
            float(now.distortion),
            value,
            std,
            refused,
            self._watch.stuck,
            now.guessed,
            now.change_variance,
            now.noise_variance,
        )

    def _absorb_uplinks(self, uplinks: Uplinks) -> None:
        fresh = uplinks.only(uplinks.age_s <= self._slot_s)
        self._watch_for_stuck(SampleBatch(fresh.motes, fresh.values[:, None], np.zeros(len(fresh.motes))))
        self._field.absorb_uplinks(uplinks, self._watch.stuck[uplinks.motes])

    def _watch_for_stuck(self, batch: SampleBatch) -> None:
        if len(motes := batch.motes):
            value, blur = batch.values[:, -1], 2 * np.sqrt(batch.extra_variance)
            at_limit = (value - blur <= self._bounds[0][motes]) | (value + blur >= self._bounds[1][motes])
            self._watch.watch(batch, self._expected.variance[motes], at_limit)

    def _with_last_sample(self, source: Floats, sampled: bool) -> Floats:
        """The source, (n, m), with what is known by now in its last row; in all, if nobody was sampled."""
        source[-1 if sampled else 0 :] = self._field.source
        return source

    def snapshot(self) -> Snapshot:
        """A copy of what has been learnt."""
        return self._field.snapshot() | self._watch.snapshot("stuck")

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Before any slot, carry on from a snapshot in which mote i was `rows[i]`, or -1 if it is new."""
        if snapshot:
            self._watch.restore("stuck", snapshot, rows)
            self._field.restore(snapshot, rows)
