"""The Kalman filter in the readings' own units, with the levels, scales and volatilities that it learns."""

import numpy as np

from ehgw.fusion.adapt.calibration import Calibration
from ehgw.fusion.adapt.correlation import Correlation
from ehgw.fusion.adapt.noise import SensorNoise
from ehgw.fusion.adapt.volatility import Volatility
from ehgw.fusion.evidence import SampleBatch
from ehgw.fusion.faults.screening import allowed_share
from ehgw.fusion.filter.adjustment import Adjustment
from ehgw.fusion.filter.kalman import KalmanFilter
from ehgw.fusion.filter.samples import Measurement, summarise
from ehgw.fusion.filter.scaling import UNIT_SLOTS, ScaledDynamics
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.source import Dynamics


class CalibratedFilter:
    """Mote i reads level[i] + daily[i] + scale[i] · field[i] + noise, where the field is the filter's.

    The filter's covariance leaves out the common volatility, which therefore widens every error bar at once.
    """

    def __init__(self, mean: Floats, dynamics: Dynamics, slot_s: float, interval_s: float) -> None:
        self._slot_s, self._interval_s = slot_s, interval_s
        self.scaled = scaled = ScaledDynamics.of(dynamics, slot_s)
        self.calibration = Calibration.start(mean, scaled.scale, scaled.known)
        self.volatility = Volatility.start(scaled.known)
        self.correlation = Correlation.start(len(mean))
        self.noise = SensorNoise.start(len(mean))
        self.kalman = KalmanFilter(scaled.dynamics.layers)
        self._daily, self._daily_offset = dynamics.daily, np.zeros(len(mean))
        self._undated = np.zeros(len(mean), dtype=np.bool_)
        """The motes whose value was restored whole, before the time of day was known."""
        self.adapt_dynamics()
        self.guess_unheard()

    @property
    def value(self) -> Floats:
        """(M,)."""
        return self._in_readings(self.kalman.field)

    @property
    def unit(self) -> Floats:
        """(M,): one standard deviation in the filter's covariance, in the readings' unit."""
        unit: Floats = self.calibration.scale * self.volatility.common**0.5
        return unit

    @property
    def noise_variance(self) -> Floats:
        """(M,), in the units of the filter's covariance."""
        modelled = self._dynamics.noise_variance * self.volatility.own
        return np.maximum(modelled, self.noise.least_variance / self.unit**2)

    def change_variance(self, elapsed_s: Floats | float) -> Floats:
        """(M,): of each mote's change over this time, in the readings' unit."""
        return self.kalman.motion.change_variance(elapsed_s, self.volatility.own) * self.unit**2

    def advance(self, elapsed_s: float, day_s: float | None) -> None:
        kalman, slots = self.kalman, elapsed_s / self._slot_s
        self.volatility.forget(max(slots - 1, 0))
        self.calibration.age_slots += slots
        if self._daily and day_s is not None:
            if self._undated.any():
                counted_twice = self._undated * self._daily.at(day_s - elapsed_s) / self.calibration.scale
                kalman.adjust(Adjustment(shift=-counted_twice))
            self._daily_offset, self._undated[:] = self._daily.at(day_s), False
        kalman.advance(elapsed_s, self.volatility.own)
        if self._dynamics.swing and (size := float((field := kalman.field) @ field) / len(field)):
            # Capped, because over a long gap the layers alone bound the error.
            share = self._dynamics.swing * min(slots / UNIT_SLOTS, 1.0)
            kalman.adjust(Adjustment(joint_change=field / size**0.5 * share**0.5))
        self.guess_unheard()

    def measure(self, batch: SampleBatch) -> Measurement:
        """The samples as innovations and noise in the filter's units."""
        motes, samples, square = batch.motes, batch.values.shape[1], self.unit[batch.motes] ** 2
        innovations = (batch.values - self.value[motes, None]) / self.calibration.scale[motes, None]
        modelled = self.noise_variance[motes]
        noise_variance = modelled + batch.extra_variance / square
        if samples == 1:
            return Measurement(innovations, np.diag(noise_variance))
        step = self.kalman.motion.step(self._interval_s, samples - 1, motes, self.volatility.own[motes])
        white = self.noise.white_variance(batch, modelled * square, step.change.diagonal() * square) / square
        return summarise(innovations, white, (noise_variance - white).clip(min=0), step)

    def condition(self, motes: Ints, measured: Measurement) -> Floats:
        """Update the filter, no further than is safe; return every mote's value at each sample, (n, M)."""
        kalman, scale = self.kalman, self.calibration.scale
        before, std = kalman.field, self._scaled_std
        change = kalman.condition(motes, measured).fields - before
        share = allowed_share(change[-1], std, scale, measured.innovations[:, -1] * scale[motes])
        kalman.adjust(Adjustment(kept_share=share))
        values = self._in_readings(before + share * change)
        self._recentre()
        return values

    def shift(self, motes: Ints, steps: Floats) -> None:
        """Move K motes, and no others, by these steps in the filter's units."""
        self.kalman.adjust(Adjustment(shift=self.at(motes, steps)))

    def widen(self, motes: Ints, variance: Floats) -> None:
        """Add to K motes' own variance, in the units of the filter's covariance."""
        self.kalman.adjust(Adjustment(jump_variance=self.at(motes, variance)))

    def start_new_motes(self, batch: SampleBatch) -> Bools:
        """Start the motes that are new or made a false start, and return which of the K they are."""
        if len(again := self.calibration.forget_false_starts(batch)):
            self.correlation.forget(again)
            self.volatility.own[again] = 1.0
            self.guess_unheard()
        if (first := self.calibration.unheard[batch.motes]).any():
            self.kalman.adjust(Adjustment(decoupled=batch.motes[first]))
            std = self.scaled.deviation[batch.motes[first]] * self.volatility.common**0.5
            self.calibration.start_motes(batch.only(first), std)
        return first

    def take_last_values(self, batch: SampleBatch) -> None:
        """Start from another model's estimates, before the first slot."""
        self.start_new_motes(batch)
        self._undated[batch.motes] = True
        self.kalman.condition(batch.motes, self.measure(batch))
        self.calibration.record(batch, self.volatility.common)

    def daily_snapshot(self) -> Snapshot:
        return {"daily.offset": self._daily_offset.copy(), "daily.size": self._daily_size}

    def restore_daily(self, snapshot: Snapshot, rows: Ints) -> None:
        """Keep the value of each restored mote whose daily pattern is no longer the snapshot's."""
        nothing = np.zeros(rows.max() + 1)
        offset, size = (snapshot.get(f"daily.{key}", nothing)[rows] for key in ("offset", "size"))
        if (changed := (rows >= 0) & ~np.isclose(size, self._daily_size, rtol=1e-9, atol=0)).any():
            self.kalman.adjust(Adjustment(shift=changed * offset / self.calibration.scale))
            self._undated |= changed

    def guess_unheard(self) -> None:
        if (unheard := self.calibration.unheard).any():
            self.kalman.adjust(Adjustment(cleared=unheard))
            self.calibration.guess_unheard(self.value, self._scaled_std)

    def close_window(self) -> None:
        """Learn the levels, the scales, the correlations, and the layers that follow from them."""
        calibration, correlation, kalman = self.calibration, self.correlation, self.kalman
        window = correlation.slots * self._slot_s / kalman.motion.time_constants_s[-1]
        kalman.adjust(calibration.follow_level(kalman.mean[-1], window))
        kalman.adjust(calibration.rescale())
        correlation.close_window(np.where(calibration.unheard, np.nan, self.value), calibration.scale)
        tilted, correlation.tilt = correlation.tilt != self.volatility.tilt, self.volatility.tilt
        if tilted or not self.scaled.known.all():
            self.adapt_dynamics()

    def adapt_dynamics(self) -> None:
        self._dynamics = self.scaled.adapted(self.correlation.loadings(), self.correlation.tilt)
        self.kalman.adjust(Adjustment(layers=self._dynamics.layers))

    def at(self, motes: Ints, values: Floats) -> Floats:
        """(M,): these values at these motes, and zero elsewhere."""
        spread = np.zeros(len(self._daily_offset))
        spread[motes] = values
        return spread

    @property
    def _daily_size(self) -> Floats:
        """(M,): tells one pattern from another."""
        return np.abs(self._daily.amplitudes).sum(axis=1) if self._daily else np.zeros(len(self._undated))

    @property
    def _scaled_std(self) -> Floats:
        """(M,): each mote's present error bar, as a multiple of its scale."""
        variance = self.kalman.field_variance + self._dynamics.noise_variance
        std: Floats = np.sqrt(variance * self.volatility.common)
        return std

    def _in_readings(self, field: Floats) -> Floats:
        return self.calibration.level + self._daily_offset + self.calibration.scale * field

    def _recentre(self) -> None:
        """Move the levels of motes that left their range. A learnt range goes with the usual volatility."""
        deviation = self.scaled.deviation * np.where(self.scaled.known, 1.0, self.volatility.usual**0.5)
        self.kalman.adjust(self.calibration.recentre(self.kalman.mean[-1], deviation))
