"""A field with memory: the Kalman filter, kept honest by what it learns from its own errors."""

from dataclasses import replace

import numpy as np

from ehgw.fusion.adapt.calibration import Calibration
from ehgw.fusion.adapt.correlation import Correlation
from ehgw.fusion.adapt.jitter import Jitter
from ehgw.fusion.adapt.turns import Turns
from ehgw.fusion.adapt.volatility import Volatility
from ehgw.fusion.faults.screening import restraint, screen
from ehgw.fusion.field import Heard, Readings
from ehgw.fusion.filter import memory
from ehgw.fusion.filter.kalman import KalmanFilter
from ehgw.fusion.filter.samples import Measurement, summarise
from ehgw.fusion.filter.shape import UNIT_SLOTS, Shape
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import FieldPrior, Prior
from ehgw.model.snapshot import Learnt
from ehgw.model.source import Dynamics, SourceModel


class AdaptiveField:
    """The filter's source is the field itself, one component a mote, in the units of `Calibration`.

    Its covariance leaves out the common volatility, which therefore widens every error bar at once.
    """

    def __init__(self, model: SourceModel, dynamics: Dynamics, slot_s: float, interval_s: float) -> None:
        motes = len(model.motes)
        self._model_mean, self._projection = model.mean, np.linalg.pinv(model.coefficients)
        self._slot_s, self._interval_s = slot_s, interval_s
        self._shape = shape = Shape.of(dynamics, slot_s)
        self._calibration = Calibration.start(model.mean, shape.scale, shape.known)
        self._volatility = Volatility.start(shape.known)
        self._correlation = Correlation.start(motes)
        self._jitter = Jitter.start(motes)
        self._turns = Turns.start(motes)
        self._filter = KalmanFilter(shape.dynamics.layers)
        self._planned, self._own_noise = np.empty((motes, motes)), np.zeros(motes)
        self._bend()
        self._guess_unheard()

    def advance(self, elapsed_s: float) -> None:
        kalman, slots = self._filter, elapsed_s / self._slot_s
        self._volatility.go_blind(max(slots - 1, 0))
        self._calibration.age_slots += slots
        self._own_noise[:] = 0.0
        kalman.advance(elapsed_s, self._volatility.own)
        if self._dynamics.swing and (size := np.mean(kalman.source**2)):
            # Capped, because over a long gap the layers alone bound the error.
            share = self._dynamics.swing * min(slots / UNIT_SLOTS, 1.0)
            kalman.widen(kalman.source / np.sqrt(size) * np.sqrt(share))
        self._guess_unheard()

    def prior(self) -> Prior:
        variance = self.readings().variance
        unit = self._unit * np.sqrt(
            np.maximum(self._turns.claim(variance, self._shape.known) / variance, 1.0)
        )
        covariance = self._filter.write_scaled_covariance(unit, self._planned)
        return FieldPrior(covariance, self._noise_variance * unit**2)

    def readings(self) -> Readings:
        square = self._unit**2
        variance = self._filter.source_variance * square
        return Readings(
            self._value + self._own_noise, variance + self._noise_variance * square, variance.sum()
        )

    def absorb(self, heard: Heard, stuck: Bools) -> tuple[Floats, Bools]:
        kalman, motes = self._filter, heard.motes
        if not len(motes):
            self._volatility.go_blind(1)
            return self._components(np.tile(kalman.source, (heard.values.shape[1], 1))), stuck
        first = self._greet(heard)
        measured = self._measure(heard)
        latest = measured.innovations[:, -1]
        covariance = self._volatility.common * kalman.expected_covariance(motes, measured.noise)

        surprise = self._turns.record(motes, np.where(stuck, 0.0, latest**2 / covariance.diagonal()))
        refusable = self._calibration.settled[motes] & ~self._turns.doubted[motes]
        wild, private = screen(latest, covariance * surprise, refusable, stuck)
        taken = ~wild
        kalman.mean[-1, motes[taken]] += private[taken]
        measured = replace(measured, innovations=measured.innovations - private[:, None])
        components = self._components(self._condition(motes[taken], measured.only(taken)))
        self._doubt(motes, wild, latest)
        self._shift_levels()

        if (telling := taken & ~stuck & ~first).any():
            among = covariance[np.ix_(telling, telling)]
            self._volatility.learn(motes[telling], latest[telling], among, surprise)
        self._calibration.record(heard.only(taken), self._volatility.common)
        if self._correlation.count(len(motes)):
            self._learn_slowly()
        self._guess_unheard()
        self._keep_readings(heard.only(taken))
        return components, wild

    def snapshot(self) -> Snapshot:
        snapshot = memory.save(self._filter, self._shape, self.readings(), ~self._calibration.unheard)
        for name, part in self._parts.items():
            snapshot |= part.snapshot(name)
        return snapshot

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """What was learnt of a mote goes when its model does, but its last value always stays."""
        if not memory.is_in(snapshot):
            return
        same_rows = memory.unchanged_rows(snapshot, self._filter, self._shape, rows)
        if (same_rows >= 0).any():
            for name, part in self._parts.items():
                part.restore(name, snapshot, same_rows)
            memory.restore(self._filter, snapshot, same_rows)
        self._bend()
        for heard in memory.last_values(snapshot, np.where(same_rows < 0, rows, -1)):
            self._greet(heard)
            self._filter.condition(heard.motes, self._measure(heard))
            self._calibration.record(heard, self._volatility.common)
        self._guess_unheard()

    @property
    def _parts(self) -> dict[str, Learnt]:
        return {
            "calibration": self._calibration,
            "volatility": self._volatility,
            "correlation": self._correlation,
            "jitter": self._jitter,
            "turns": self._turns,
        }

    @property
    def _value(self) -> Floats:
        return self._calibration.level + self._calibration.scale * self._filter.source

    @property
    def _unit(self) -> Floats:
        """(M,): one standard deviation in the filter's covariance, in the readings' unit."""
        unit: Floats = self._calibration.scale * np.sqrt(self._volatility.common)
        return unit

    @property
    def _noise_variance(self) -> Floats:
        modelled = self._dynamics.noise_variance * self._volatility.own
        return np.maximum(modelled, self._jitter.least_variance / self._unit**2)

    @property
    def _reach(self) -> Floats:
        """(M,): each mote's present error bar, as a multiple of its scale."""
        variance = self._filter.source_variance + self._dynamics.noise_variance
        reach: Floats = np.sqrt(variance * self._volatility.common)
        return reach

    def _components(self, sources: Floats) -> Floats:
        calibration = self._calibration
        return (calibration.level - self._model_mean + calibration.scale * sources) @ self._projection.T

    def _guess_unheard(self) -> None:
        if (unheard := self._calibration.unheard).any():
            self._filter.mean[:, unheard] = 0.0
            self._calibration.guess_unheard(self._value, self._reach)

    def _greet(self, heard: Heard) -> Bools:
        """Start the motes that are heard for the first time, and return which they are."""
        if (first := self._calibration.unheard[heard.motes]).any():
            self._filter.isolate(heard.motes[first])
            self._calibration.greet(heard.only(first), self._reach[heard.motes[first]])
        return first

    def _measure(self, heard: Heard) -> Measurement:
        motes, samples, square = heard.motes, heard.values.shape[1], self._unit[heard.motes] ** 2
        innovations = (heard.values - self._value[motes, None]) / self._calibration.scale[motes, None]
        modelled = self._noise_variance[motes]
        noise_variance = modelled + heard.encoding_variance / square
        if samples == 1:
            return Measurement(innovations, np.diag(noise_variance))
        step = self._filter.motion.step(self._interval_s, samples - 1, motes, self._volatility.own[motes])
        white = (
            self._jitter.white_variance(heard, modelled * square, step.change.diagonal() * square) / square
        )
        return summarise(innovations, white, (noise_variance - white).clip(min=0), step)

    def _condition(self, motes: Ints, measured: Measurement) -> Floats:
        kalman, scale = self._filter, self._calibration.scale
        before, reach = kalman.mean.copy(), self._reach
        sources = kalman.condition(motes, measured)
        change, source = kalman.mean - before, before.sum(axis=0)
        share = restraint(change.sum(axis=0), reach, scale, measured.innovations[:, -1] * scale[motes])
        kalman.mean = before + share * change
        restrained: Floats = source + share * (sources - source)
        return restrained

    def _doubt(self, motes: Ints, wild: Bools, innovations: Floats) -> None:
        """A wild reading may be a real jump: widen its mote's error bar, so that it is soon asked again."""
        self._turns.doubted[motes] = wild
        if wild.any():
            jump = innovations[wild] ** 2 / self._volatility.common
            most = self._shape.deviation[motes[wild]] ** 2
            self._filter.by_component[-1, -1, motes[wild]] += np.minimum(jump, most)

    def _keep_readings(self, heard: Heard) -> None:
        """A lone sample is published as it came, noise and all, but for what the encoder added."""
        if heard.values.shape[1] == 1:
            noise = (self._noise_variance * self._unit**2)[heard.motes]
            left = heard.values[:, 0] - self._value[heard.motes]
            self._own_noise[heard.motes] = left * noise / (noise + heard.encoding_variance)

    def _shift_levels(self) -> None:
        """A learnt scale is only relative, so its mote's range goes with the usual volatility."""
        shape, slowest = self._shape, self._filter.mean[-1]
        deviation = shape.deviation * np.where(shape.known, 1.0, np.sqrt(self._volatility.usual))
        slowest -= self._calibration.shift(slowest, deviation)

    def _learn_slowly(self) -> None:
        """Once a window: the levels, the scales, the correlations, and the layers that follow from them."""
        calibration, correlation, kalman = self._calibration, self._correlation, self._filter
        window = correlation.slots * self._slot_s / kalman.motion.time_constants_s[-1]
        kalman.mean[-1] -= calibration.follow(kalman.mean[-1], window)
        kalman.mean /= calibration.rescale()
        correlation.close_window(np.where(calibration.unheard, np.nan, self._value), calibration.scale)
        correlation.tilt = self._volatility.tilt
        self._bend()

    def _bend(self) -> None:
        self._dynamics = self._shape.bent(self._correlation.loadings(), self._correlation.tilt)
        self._filter.motion.share(self._dynamics.layers)
