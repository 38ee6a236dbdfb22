"""A field with memory: what the filter is told of each slot's evidence, and what is learnt from it."""

from dataclasses import replace

import numpy as np

from ehgw.fusion.adapt.hearing import Crossings, Hearing
from ehgw.fusion.adapt.hedge import Hedge
from ehgw.fusion.adapt.jumps import Jumps
from ehgw.fusion.adapt.long_run import toward_long_run
from ehgw.fusion.adapt.turns import Turns
from ehgw.fusion.calibrated import CalibratedFilter
from ehgw.fusion.evidence import Hints, SampleBatch, Uplinks
from ehgw.fusion.faults.screening import SCREENING, screen
from ehgw.fusion.field import FieldEstimate
from ehgw.fusion.filter import storage
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import FieldPrior, Prior
from ehgw.model.snapshot import Learnt
from ehgw.model.source import Dynamics


class AdaptiveField:
    """Screens readings, gives them to the filter, and learns from its errors. See `Field`."""

    def __init__(self, mean: Floats, dynamics: Dynamics, slot_s: float, interval_s: float) -> None:
        motes = len(mean)
        self._slot_s, self._mean, self._long_run = slot_s, mean, dynamics.long_run
        self._filter = CalibratedFilter(mean, dynamics, slot_s, interval_s)
        self._calibration, self._volatility = self._filter.calibration, self._filter.volatility
        self._known = self._filter.scaled.known
        self._turns, self._hedge = Turns.start(motes), Hedge.start(motes)
        self._hearing, self._crossings = Hearing.start(motes), Crossings.start(motes)
        self._jumps = Jumps.start(motes)
        self._slot_readings = 0
        self._offset = np.zeros(motes)
        """Added to what is published in this slot, and not told to the filter."""

    def advance(self, elapsed_s: float, day_s: float | None) -> None:
        self._hearing.age_s += elapsed_s
        self._jumps.age_slots += elapsed_s / self._slot_s
        self._offset[:], self._slot_readings = 0.0, 0
        self._filter.advance(elapsed_s, day_s)

    @property
    def source(self) -> Floats:
        return self._hedge.hedged(self._filter.value)

    def prior(self) -> Prior:
        kalman, unit, noise_variance = self._filter.kalman, self._filter.unit, self._filter.noise_variance
        variance = (kalman.field_variance + noise_variance) * unit**2
        least = np.maximum(self._turns.least_variance(variance, self._known), self._jumps.least_variance())
        unit = unit * np.sqrt(np.maximum(least / variance, 1.0))
        return FieldPrior(kalman.field_covariance(unit), noise_variance * unit**2)

    def estimate(self) -> FieldEstimate:
        square, guessed = self._filter.unit**2, self._calibration.unheard
        variance = self._filter.kalman.field_variance * square
        noise_variance = self._filter.noise_variance * square
        return FieldEstimate(
            self.source + self._offset,
            variance + noise_variance + np.where(self._hearing.age_s > 0, self._offset**2, 0.0),
            variance[~guessed].sum(),
            noise_variance,
            self._filter.change_variance(self._slot_s),
            guessed,
            self._turns.refused.copy(),
        )

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        if not len(motes := batch.motes):
            return np.tile(self.source, (batch.values.shape[1], 1)), stuck
        first, refusable = self._filter.start_new_motes(batch), self._known[motes]
        if not refusable.all():
            refusable |= self._calibration.settled[motes] & self._calibration.is_absurd(batch)
        values, wild = self._take_in(batch, stuck, first, refusable, np.zeros_like(first))
        self._hearing.record(motes[~wild], 0.0)
        return self._hedge.hedged(values), wild

    def absorb_uplinks(self, uplinks: Uplinks, stuck: Bools) -> None:
        age_s, newer = self._hearing.ages(uplinks)
        motes, age_s, values = uplinks.motes[newer], age_s[newer], uplinks.values[newer]
        if not len(motes):
            return
        batch = SampleBatch(motes, values[:, None], np.zeros(len(motes)))
        first = self._filter.start_new_motes(batch)
        if age_s.any():  # an old reading is one of now, in error by as much as the field has moved since
            moved = self._filter.change_variance(self._filter.at(motes, age_s))
            batch = replace(batch, extra_variance=moved[motes])
        reach = SCREENING.wild_ranges * (self._filter.scaled.deviation * self._calibration.scale)[motes]
        if (refusable := self._known[motes] & (np.abs(values - self._filter.value[motes]) > reach)).any():
            refusable &= self._calibration.is_absurd(batch)
        wild = self._take_in(batch, stuck[newer], first, refusable, uplinks.triggered[newer])[1]
        self._hearing.record(motes[~wild], age_s[~wild])

    def absorb_hints(self, hints: Hints) -> None:
        hints, hinted = hints.only(~self._calibration.unheard[hints.motes]), self._hearing.hinted_variance
        kalman = self._filter.kalman
        before = kalman.field_variance
        for part in hints.readings.in_parts():
            kalman.condition(part.motes, self._filter.measure(part))
        hinted += (before - kalman.field_variance).clip(min=0)
        if len(lapsed := hints.motes[hints.lapsed]):
            self._filter.widen(lapsed, hinted[lapsed])
            hinted[lapsed] = 0.0
        self._crossings.excess[hints.motes] += hints.surprise - 1

    def close_slot(self) -> None:
        if self._crossings.excess.any():
            self._volatility.learn_from_rules(*self._crossings.take())
        elif not self._slot_readings:
            self._volatility.forget(1)
        if self._slot_readings and self._filter.correlation.count(self._slot_readings):
            self._filter.close_window()
        self._filter.guess_unheard()
        if self._long_run and (absent := self._turns.absent & self._known).any():
            variance = self._filter.kalman.field_variance * self._filter.unit**2
            self._offset += absent * toward_long_run(
                self._long_run, self._filter.value - self._mean, variance
            )

    def snapshot(self) -> Snapshot:
        heard = ~self._calibration.unheard
        snapshot = storage.save(self._filter.kalman, self._filter.scaled, self.estimate(), heard)
        for key, adapter in self._adapters.items():
            snapshot |= adapter.snapshot(key)
        return snapshot | self._filter.daily_snapshot()

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Carry on from a snapshot. What was learnt of a mote goes with its model; its last value stays."""
        if not storage.is_in(snapshot):
            return
        same_rows = storage.unchanged_rows(snapshot, self._filter.kalman, self._filter.scaled, rows)
        self._hearing.restore("hearing", snapshot, rows)
        self._hearing.hinted_variance[same_rows < 0] = 0.0
        if (same_rows >= 0).any():
            for key, adapter in self._adapters.items():
                adapter.restore(key, snapshot, same_rows)
            storage.restore(self._filter.kalman, snapshot, same_rows)
            self._filter.restore_daily(snapshot, same_rows)
        self._filter.adapt_dynamics()
        for batch in storage.last_values(snapshot, np.where(same_rows < 0, rows, -1)):
            self._filter.take_last_values(batch)
        self._filter.guess_unheard()

    @property
    def _adapters(self) -> dict[str, Learnt]:
        """By their keys in a checkpoint, which never change."""
        return {
            "calibration": self._calibration,
            "volatility": self._volatility,
            "correlation": self._filter.correlation,
            "jitter": self._filter.noise,
            "turns": self._turns,
            "hearing": self._hearing,
            "hedge": self._hedge,
        } | ({} if self._known.all() else {"jumps": self._jumps})

    def _take_in(
        self, batch: SampleBatch, stuck: Bools, first: Bools, refusable: Bools, triggered: Bools
    ) -> tuple[Floats, Bools]:
        """Every mote's value at each sample, (n, M), and which of the K were refused. The flags are (K,)."""
        motes, common = batch.motes, self._volatility.common
        measured, forecast = self._filter.measure(batch), self._filter.value
        latest = measured.innovations[:, -1]
        covariance = common * self._filter.kalman.innovation_covariance(motes, measured.noise)
        surprise = self._turns.record(motes, np.where(stuck, 0.0, latest**2 / covariance.diagonal()))
        wild, private = screen(latest, covariance * surprise, refusable & ~self._turns.refused[motes], stuck)
        self._turns.refused[motes], taken = wild, ~wild
        if private.any():
            self._filter.shift(motes[taken], private[taken])
            measured = replace(measured, innovations=measured.innovations - private[:, None]).only(taken)
            batch = batch.only(taken)
        values = self._filter.condition(batch.motes, measured)
        if wild.any():  # so that a real jump is soon asked for again
            most = self._filter.scaled.deviation[motes[wild]] ** 2
            self._filter.widen(motes[wild], np.minimum(latest[wild] ** 2 / common, most))

        telling = taken & ~stuck & ~first
        if (crossed := telling & triggered).any():
            self._crossings.note(motes[crossed], latest[crossed], covariance[crossed][:, crossed])
        if (timed := telling & ~triggered).any():
            waited = self._calibration.age_slots[motes[timed]]
            self._volatility.learn(motes[timed], latest[timed], covariance[timed][:, timed], surprise, waited)
        errors = latest * self._calibration.scale[motes]
        self._jumps.record(motes, np.where(telling & ~self._known[motes], errors, np.nan))
        self._calibration.record(batch, self._volatility.common)
        if len(unknown := motes[taken & ~self._known[motes]]):
            self._hedge.forget(motes[first])
            self._hedge.learn(unknown, forecast[unknown], values[-1, unknown])
        self._slot_readings += len(motes)
        self._keep_readings(batch, values[-1])
        return values, wild

    def _keep_readings(self, batch: SampleBatch, value: Floats) -> None:
        """Publish a lone sample as it came, noise and all, but for what the encoder added."""
        if batch.values.shape[1] == 1:
            noise = (self._filter.noise_variance * self._filter.unit**2)[batch.motes]
            left = batch.values[:, 0] - value[batch.motes]
            self._offset[batch.motes] = left * noise / (noise + batch.extra_variance)
