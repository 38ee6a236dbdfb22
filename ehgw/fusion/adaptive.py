"""A field with memory: the Kalman filter, and the adapters that learn from its errors."""

from dataclasses import replace

import numpy as np

from ehgw.fusion.adapt.calibration import Calibration
from ehgw.fusion.adapt.correlation import Correlation
from ehgw.fusion.adapt.hearing import Crossings, Hearing
from ehgw.fusion.adapt.hedge import Hedge
from ehgw.fusion.adapt.noise import SensorNoise
from ehgw.fusion.adapt.turns import Turns
from ehgw.fusion.adapt.volatility import Volatility
from ehgw.fusion.evidence import Hints, SampleBatch, Uplinks
from ehgw.fusion.faults.screening import SCREENING, allowed_share, screen
from ehgw.fusion.field import FieldEstimate
from ehgw.fusion.filter import storage
from ehgw.fusion.filter.adjustment import Adjustment
from ehgw.fusion.filter.kalman import KalmanFilter
from ehgw.fusion.filter.samples import Measurement, summarise
from ehgw.fusion.filter.scaling import UNIT_SLOTS, ScaledDynamics
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import FieldPrior, Prior
from ehgw.model.snapshot import Learnt
from ehgw.model.source import Dynamics


class AdaptiveField:
    """Mote i reads level[i] + daily[i] + scale[i] · field[i] + noise, where the field is the filter's.

    The filter's covariance leaves out the common volatility, which therefore widens every error bar at once.
    """

    def __init__(self, mean: Floats, dynamics: Dynamics, slot_s: float, interval_s: float) -> None:
        motes = len(mean)
        self._slot_s, self._interval_s = slot_s, interval_s
        self._scaled = scaled = ScaledDynamics.of(dynamics, slot_s)
        self._calibration = Calibration.start(mean, scaled.scale, scaled.known)
        self._volatility = Volatility.start(scaled.known)
        self._correlation = Correlation.start(motes)
        self._noise = SensorNoise.start(motes)
        self._turns = Turns.start(motes)
        self._filter = KalmanFilter(scaled.dynamics.layers)
        self._own_noise = np.zeros(motes)
        self._daily, self._daily_offset = dynamics.daily, np.zeros(motes)
        self._undated = np.zeros(motes, dtype=np.bool_)
        """The motes whose value was restored before the time of day was known."""
        self._slot_readings = 0
        self._crossings = Crossings.start(motes)
        self._hearing = Hearing.start(motes)
        self._hedge = Hedge.start(motes)
        self._adapt_dynamics()
        self._guess_unheard()

    def advance(self, elapsed_s: float, day_s: float | None) -> None:
        kalman, slots = self._filter, elapsed_s / self._slot_s
        self._volatility.forget(max(slots - 1, 0))
        self._calibration.age_slots += slots
        self._hearing.age_s += elapsed_s
        self._own_noise[:], self._slot_readings = 0.0, 0
        if self._daily and day_s is not None:
            if self._undated.any():
                counted = self._undated * self._daily.at(day_s - elapsed_s) / self._calibration.scale
                kalman.adjust(Adjustment(shift=-counted))
            self._daily_offset, self._undated[:] = self._daily.at(day_s), False
        kalman.advance(elapsed_s, self._volatility.own)
        if self._dynamics.swing and (size := np.mean(kalman.field**2)):
            # Capped, because over a long gap the layers alone bound the error.
            share = self._dynamics.swing * min(slots / UNIT_SLOTS, 1.0)
            kalman.adjust(Adjustment(joint_change=kalman.field / np.sqrt(size) * np.sqrt(share)))
        self._guess_unheard()

    @property
    def source(self) -> Floats:
        return self._value

    def prior(self) -> Prior:
        variance = self.estimate().variance
        overdue = self._turns.least_variance(variance, self._scaled.known) / variance
        unit = self._unit * np.sqrt(np.maximum(overdue, 1.0))
        return FieldPrior(self._filter.field_covariance(unit), self._noise_variance * unit**2)

    def estimate(self) -> FieldEstimate:
        square = self._unit**2
        variance, noise_variance = self._filter.field_variance * square, self._noise_variance * square
        guessed = self._calibration.unheard
        return FieldEstimate(
            self._hedge.hedged(self._value) + self._own_noise,
            variance + noise_variance,
            variance[~guessed].sum(),
            noise_variance,
            self._filter.motion.change_variance(self._slot_s, self._volatility.own) * square,
            guessed,
        )

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        if not len(batch.motes):
            return np.tile(self._value, (batch.values.shape[1], 1)), stuck
        first = self._start_new_motes(batch)
        refusable = self._scaled.known[batch.motes]
        if not refusable.all():
            refusable |= self._calibration.settled[batch.motes] & self._calibration.is_absurd(batch)
        values, wild = self._take_in(batch, stuck, first, refusable, np.zeros_like(first))
        self._hearing.record(batch.motes[~wild], 0.0)
        return values, wild

    def absorb_uplinks(self, uplinks: Uplinks, stuck: Bools) -> None:
        age_s, newer = self._hearing.ages(uplinks)
        motes, age_s = uplinks.motes[newer], age_s[newer]
        if not len(motes):
            return
        batch = SampleBatch(motes, uplinks.values[newer, None], np.zeros(len(motes)))
        first = self._start_new_motes(batch)
        # An old reading is a reading of now, in error by as much as the field has moved since.
        if age_s.any():
            moved = self._filter.motion.change_variance(self._at(motes, age_s), self._volatility.own)
            batch = replace(batch, extra_variance=(moved * self._unit**2)[motes])
        reach = SCREENING.wild_ranges * (self._scaled.deviation * self._calibration.scale)[motes]
        refusable = self._scaled.known[motes] & (np.abs(batch.values[:, 0] - self._value[motes]) > reach)
        if refusable.any():
            refusable &= self._calibration.is_absurd(batch)
        wild = self._take_in(batch, stuck[newer], first, refusable, uplinks.triggered[newer])[1]
        self._hearing.record(motes[~wild], age_s[~wild])

    def absorb_hints(self, hints: Hints) -> None:
        hints, hinted = hints.only(~self._calibration.unheard[hints.motes]), self._hearing.hinted_variance
        before = self._filter.field_variance
        for part in hints.readings.in_parts():
            self._filter.condition(part.motes, self._measure(part))
        hinted += (before - self._filter.field_variance).clip(min=0)
        if len(lapsed := hints.motes[hints.lapsed]):
            self._filter.adjust(Adjustment(jump_variance=self._at(lapsed, hinted[lapsed])))
            hinted[lapsed] = 0.0
        self._crossings.excess[hints.motes] += hints.surprise - 1

    def close_slot(self) -> None:
        if self._crossings.excess.any():
            self._volatility.learn_from_rules(*self._crossings.take())
        elif not self._slot_readings:
            self._volatility.forget(1)
        if self._slot_readings and self._correlation.count(self._slot_readings):
            self._close_window()
        self._guess_unheard()

    def _take_in(
        self, batch: SampleBatch, stuck: Bools, first: Bools, refusable: Bools, triggered: Bools
    ) -> tuple[Floats, Bools]:
        kalman, motes = self._filter, batch.motes
        measured, forecast = self._measure(batch), self._value[motes]
        latest = measured.innovations[:, -1]
        covariance = self._volatility.common * kalman.innovation_covariance(motes, measured.noise)

        surprise = self._turns.record(motes, np.where(stuck, 0.0, latest**2 / covariance.diagonal()))
        wild, private = screen(latest, covariance * surprise, refusable & ~self._turns.refused[motes], stuck)
        taken = ~wild
        kalman.adjust(Adjustment(shift=self._at(motes[taken], private[taken])))
        measured = replace(measured, innovations=measured.innovations - private[:, None])
        values = self._condition(motes[taken], measured.only(taken))
        self._widen_refused(motes, wild, latest)
        self._recentre()

        if (crossed := taken & triggered & ~stuck & ~first).any():
            self._crossings.note(motes[crossed], latest[crossed], covariance[np.ix_(crossed, crossed)])
        if (telling := taken & ~stuck & ~first & ~triggered).any():
            among = covariance[np.ix_(telling, telling)]
            self._volatility.learn(
                motes[telling], latest[telling], among, surprise, self._calibration.age_slots[motes[telling]]
            )
        self._calibration.record(batch.only(taken), self._volatility.common)
        if (new := taken & ~self._scaled.known[motes]).any():
            self._hedge.learn(motes[new], forecast[new], self._value[motes[new]])
        self._slot_readings += len(motes)
        self._keep_readings(batch.only(taken))
        return values, wild

    def snapshot(self) -> Snapshot:
        snapshot = storage.save(self._filter, self._scaled, self.estimate(), ~self._calibration.unheard)
        for key, adapter in self._adapters.items():
            snapshot |= adapter.snapshot(key)
        return snapshot

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Carry on from a snapshot. What was learnt of a mote goes with its model; its last value stays."""
        if not storage.is_in(snapshot):
            return
        same_rows = storage.unchanged_rows(snapshot, self._filter, self._scaled, rows)
        if (same_rows >= 0).any():
            for key, adapter in self._adapters.items():
                adapter.restore(key, snapshot, same_rows)
            storage.restore(self._filter, snapshot, same_rows)
        self._adapt_dynamics()
        for batch in storage.last_values(snapshot, np.where(same_rows < 0, rows, -1)):
            self._start_new_motes(batch)
            self._undated[batch.motes] = True
            self._filter.condition(batch.motes, self._measure(batch))
            self._calibration.record(batch, self._volatility.common)
        self._guess_unheard()

    @property
    def _adapters(self) -> dict[str, Learnt]:
        """By their keys in a checkpoint, which never change."""
        return {
            "calibration": self._calibration,
            "volatility": self._volatility,
            "correlation": self._correlation,
            "jitter": self._noise,
            "turns": self._turns,
            "hearing": self._hearing,
            "hedge": self._hedge,
        }

    @property
    def _value(self) -> Floats:
        return self._calibration.level + self._daily_offset + self._calibration.scale * self._filter.field

    @property
    def _unit(self) -> Floats:
        """(M,): one standard deviation in the filter's covariance, in the readings' unit."""
        unit: Floats = self._calibration.scale * np.sqrt(self._volatility.common)
        return unit

    @property
    def _noise_variance(self) -> Floats:
        """(M,), in the units of the filter's covariance."""
        modelled = self._dynamics.noise_variance * self._volatility.own
        return np.maximum(modelled, self._noise.least_variance / self._unit**2)

    @property
    def _scaled_std(self) -> Floats:
        """(M,): each mote's present error bar, as a multiple of its scale."""
        variance = self._filter.field_variance + self._dynamics.noise_variance
        std: Floats = np.sqrt(variance * self._volatility.common)
        return std

    def _at(self, motes: Ints, values: Floats) -> Floats:
        """(M,): these values at these motes, and zero elsewhere."""
        spread = np.zeros_like(self._own_noise)
        spread[motes] = values
        return spread

    def _guess_unheard(self) -> None:
        if (unheard := self._calibration.unheard).any():
            self._filter.adjust(Adjustment(cleared=unheard))
            self._calibration.guess_unheard(self._value, self._scaled_std)

    def _start_new_motes(self, batch: SampleBatch) -> Bools:
        """Start the motes that are heard for the first time, and return which of the K they are."""
        if len(again := self._calibration.forget_false_starts(batch)):
            self._correlation.forget(again)
            self._hedge.forget(again)
            self._volatility.own[again] = 1.0
            self._guess_unheard()
        if (first := self._calibration.unheard[batch.motes]).any():
            self._filter.adjust(Adjustment(decoupled=batch.motes[first]))
            std = self._scaled.deviation[batch.motes[first]] * np.sqrt(self._volatility.common)
            self._calibration.start_motes(batch.only(first), std)
        return first

    def _measure(self, batch: SampleBatch) -> Measurement:
        """The samples as innovations and noise in the filter's units."""
        motes, samples, square = batch.motes, batch.values.shape[1], self._unit[batch.motes] ** 2
        innovations = (batch.values - self._value[motes, None]) / self._calibration.scale[motes, None]
        modelled = self._noise_variance[motes]
        noise_variance = modelled + batch.extra_variance / square
        if samples == 1:
            return Measurement(innovations, np.diag(noise_variance))
        step = self._filter.motion.step(self._interval_s, samples - 1, motes, self._volatility.own[motes])
        white = self._noise.white_variance(batch, modelled * square, step.change.diagonal() * square) / square
        return summarise(innovations, white, (noise_variance - white).clip(min=0), step)

    def _condition(self, motes: Ints, measured: Measurement) -> Floats:
        """Update the filter, no further than is safe; return every mote's value at each sample, (n, M)."""
        kalman, scale = self._filter, self._calibration.scale
        before, std = kalman.field, self._scaled_std
        fields = kalman.condition(motes, measured).fields
        share = allowed_share(kalman.last_change(), std, scale, measured.innovations[:, -1] * scale[motes])
        kalman.adjust(Adjustment(kept_share=share))
        values: Floats = (
            self._calibration.level + self._daily_offset + scale * (before + share * (fields - before))
        )
        return values

    def _widen_refused(self, motes: Ints, wild: Bools, innovations: Floats) -> None:
        """Widen the error bars of the wild motes, so that a real jump is soon asked for again."""
        self._turns.refused[motes] = wild
        if wild.any():
            jump = innovations[wild] ** 2 / self._volatility.common
            most = self._scaled.deviation[motes[wild]] ** 2
            self._filter.adjust(Adjustment(jump_variance=self._at(motes[wild], np.minimum(jump, most))))

    def _keep_readings(self, batch: SampleBatch) -> None:
        """Publish a lone sample as it came, noise and all, but for what the encoder added."""
        if batch.values.shape[1] == 1:
            noise = (self._noise_variance * self._unit**2)[batch.motes]
            left = batch.values[:, 0] - self._value[batch.motes]
            self._own_noise[batch.motes] = left * noise / (noise + batch.extra_variance)

    def _recentre(self) -> None:
        """Move the levels of motes that left their range. A learnt range goes with the usual volatility."""
        scaled = self._scaled
        deviation = scaled.deviation * np.where(scaled.known, 1.0, np.sqrt(self._volatility.usual))
        self._filter.adjust(self._calibration.recentre(self._filter.mean[-1], deviation))

    def _close_window(self) -> None:
        """Learn the levels, the scales, the correlations, and the layers that follow from them."""
        calibration, correlation, kalman = self._calibration, self._correlation, self._filter
        window = correlation.slots * self._slot_s / kalman.motion.time_constants_s[-1]
        kalman.adjust(calibration.follow_level(kalman.mean[-1], window))
        kalman.adjust(calibration.rescale())
        correlation.close_window(np.where(calibration.unheard, np.nan, self._value), calibration.scale)
        correlation.tilt = self._volatility.tilt
        self._adapt_dynamics()

    def _adapt_dynamics(self) -> None:
        self._dynamics = self._scaled.adapted(self._correlation.loadings(), self._correlation.tilt)
        self._filter.adjust(Adjustment(layers=self._dynamics.layers))
