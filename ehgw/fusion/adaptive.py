"""A field with memory: the Kalman filter, kept honest by what it learns from its own errors."""

import numpy as np

from ehgw.fusion import memory
from ehgw.fusion.calibration import SETTLED_READINGS, Calibration
from ehgw.fusion.correlation import Correlation
from ehgw.fusion.field import Heard, Readings
from ehgw.fusion.kalman import KalmanFilter
from ehgw.fusion.samples import scatter, summarise
from ehgw.fusion.screening import screen
from ehgw.fusion.shape import UNIT_SLOTS, Shape
from ehgw.fusion.turns import Turns
from ehgw.fusion.volatility import Volatility
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.learnt import Learnt
from ehgw.model.prior import Prior
from ehgw.model.source import Dynamics, SourceModel

_LEVEL_TIME_CONSTANTS = 20
"""A mote's level follows the seasons, this much more slowly than the slowest layer forgets."""
_JITTER_RATE = 0.1
_WINDOW_ROUNDS = 2.0
"""Correlations are learnt from changes over the time in which each mote is heard about this often."""
_LEAST_WINDOW_SLOTS = 8


class AdaptiveField:
    """The filter's source is the field itself, one component a mote, in the units of `Calibration`.

    Its covariance leaves out the common volatility, which therefore widens every error bar at once.
    """

    def __init__(self, model: SourceModel, dynamics: Dynamics, slot_s: float, interval_s: float) -> None:
        motes = len(model.motes)
        self._model, self._slot_s, self._interval_s = model, slot_s, interval_s
        self._projection = np.linalg.pinv(model.coefficients)
        self._shape = shape = Shape.of(dynamics, slot_s)
        self._calibration = Calibration.start(model.mean, shape.scale, shape.known)
        self._volatility = Volatility.start(motes)
        self._correlation = Correlation.start(motes)
        self._turns = Turns.start(motes)
        self._filter = KalmanFilter(shape.dynamics.layers)
        self._planned = np.empty((motes, motes))
        self._bend()
        self._guess_unheard()

    def advance(self, elapsed_s: float) -> None:
        kalman, slots = self._filter, elapsed_s / self._slot_s
        self._volatility.go_blind(max(slots - 1, 0))
        self._calibration.age_slots += slots
        # Over a long gap the layers alone bound the error, and the old pattern means nothing.
        swing = self._dynamics.swing * min(slots / UNIT_SLOTS, 1.0)
        pattern = np.where(self._calibration.unheard, 0.0, kalman.source)
        kalman.advance(elapsed_s, self._volatility.own)
        if swing and (size := np.mean(pattern**2)):
            kalman.widen(pattern * np.sqrt(swing / size))
        self._guess_unheard()

    def prior(self) -> Prior:
        variance = self.readings().variance
        emphasis = np.sqrt(np.maximum(self._turns.claim(variance) / variance, 1.0))
        unit = emphasis * self._unit
        covariance = self._filter.source_covariance(out=self._planned)
        covariance *= unit
        covariance *= unit[:, None]
        return Prior(None, covariance, self._noise_variance * unit**2)

    def readings(self) -> Readings:
        calibration, square = self._calibration, self._unit**2
        variance = self._filter.source_variance * square
        value = calibration.level + calibration.scale * self._filter.source
        return Readings(value, variance + self._noise_variance * square, variance.sum())

    def absorb(self, heard: Heard, stuck: Bools) -> tuple[Floats, Bools]:
        calibration, kalman, motes = self._calibration, self._filter, heard.motes
        if not len(motes):
            self._volatility.go_blind(1)
            return self._components(np.tile(kalman.source, (heard.values.shape[1], 1))), stuck
        first = calibration.unheard[motes]
        self._greet(heard.only(first))
        innovations, noise = self._innovations(heard)
        covariance = self._volatility.common * kalman.expected_covariance(motes, noise)
        latest = innovations[:, -1].copy()
        refusable = (calibration.readings[motes] >= SETTLED_READINGS) & ~self._turns.doubted[motes]
        surprise = self._turns.record(motes, np.where(stuck, 0.0, latest**2 / covariance.diagonal()))
        screened = screen(latest, covariance * surprise, refusable, stuck)
        wild, taken = screened.wild, ~screened.wild

        kalman.mean[-1, motes[taken]] += screened.private[taken]
        innovations -= screened.private[:, None]
        sources = kalman.condition(motes[taken], innovations[taken], noise[np.ix_(taken, taken)])
        self._doubt(motes[wild], latest[wild])
        self._turns.doubted[motes] = wild
        components = self._components(sources)

        self._learn_jitter(heard.only(taken))
        if (telling := taken & ~stuck & ~first).any():
            self._volatility.learn(motes[telling], latest[telling], covariance[np.ix_(telling, telling)], surprise)
        calibration.record(heard.only(taken), self._volatility.common)
        self._learn_slowly(len(motes))
        self._guess_unheard()
        return components, wild

    def snapshot(self) -> Snapshot:
        snapshot = memory.save(self._filter, self._shape, self.readings())
        for name, part in self._parts.items():
            snapshot |= part.snapshot(name)
        return snapshot

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Whatever was learnt relative to a mote's model goes with that model; its last value always stays."""
        if not memory.is_in(snapshot):
            return
        same_rows = memory.unchanged_rows(snapshot, self._filter, self._shape, rows)
        if (same_rows >= 0).any():
            for name, part in self._parts.items():
                part.restore(name, snapshot, same_rows)
            memory.restore(self._filter, snapshot, same_rows)
        self._bend()
        for heard in memory.last_values(snapshot, np.where(same_rows < 0, rows, -1)):
            self._greet(heard.only(self._calibration.unheard[heard.motes]))
            self._filter.condition(heard.motes, *self._innovations(heard))
            self._calibration.record(heard, self._volatility.common)
        self._guess_unheard()

    @property
    def _parts(self) -> dict[str, Learnt]:
        return {
            "calibration": self._calibration,
            "volatility": self._volatility,
            "correlation": self._correlation,
            "turns": self._turns,
        }

    @property
    def _unit(self) -> Floats:
        """(M,): one standard deviation in the filter's covariance, in the readings' unit."""
        unit: Floats = self._calibration.scale * np.sqrt(self._volatility.common)
        return unit

    @property
    def _noise_variance(self) -> Floats:
        modelled = self._dynamics.noise_variance * self._volatility.own
        return np.maximum(modelled, self._volatility.jitter_variance / self._unit**2)

    @property
    def _reach(self) -> Floats:
        """(M,): each mote's present error bar, as a multiple of its scale."""
        reach: Floats = np.sqrt(
            (self._filter.source_variance + self._dynamics.noise_variance) * self._volatility.common
        )
        return reach

    def _components(self, sources: Floats) -> Floats:
        calibration = self._calibration
        return (calibration.level - self._model.mean + calibration.scale * sources) @ self._projection.T

    def _guess_unheard(self) -> None:
        if (unheard := self._calibration.unheard).any():
            self._filter.mean[:, unheard] = 0.0
            self._calibration.guess_unheard(self.readings().value, self._reach)

    def _greet(self, heard: Heard) -> None:
        if len(motes := heard.motes):
            self._filter.isolate(motes)
            self._calibration.greet(heard, self._reach[motes])

    def _innovations(self, heard: Heard) -> tuple[Floats, Floats]:
        """How far the samples fall from the prediction, (K, n), and the noise of the last column, (K, K)."""
        motes, unit, root = heard.motes, self._unit[heard.motes], np.sqrt(self._volatility.common)
        errors = (heard.values - self._calibration.level[motes, None]) / unit[:, None]
        errors -= self._filter.source[motes, None] / root
        noise_variance = self._noise_variance[motes] + heard.encoding_variance / unit**2
        if errors.shape[1] == 1:
            return errors * root, np.diag(noise_variance)
        summary = summarise(
            errors, noise_variance, self._filter.motion.change_covariance(self._interval_s, motes)
        )
        return summary.running * root, summary.noise

    def _doubt(self, motes: Ints, innovations: Floats) -> None:
        """A wild reading may be a real jump: widen the mote's error bar, so that it is soon asked again."""
        doubt = (
            np.minimum(innovations**2 / self._volatility.common, self._shape.dynamics.variance[motes])
            if len(motes)
            else 0
        )
        self._filter.by_component[-1, -1, motes] += doubt

    def _learn_jitter(self, heard: Heard) -> None:
        if heard.values.shape[1] < 3:
            return
        motes, jitter = heard.motes, self._volatility.jitter_variance
        square = self._unit[motes] ** 2
        moved = self._filter.motion.change_covariance(self._interval_s, motes).diagonal() * square
        seen = scatter(heard.values) - heard.encoding_variance - moved / 3
        most = 10 * self._noise_variance[motes] * square + 3 * heard.encoding_variance
        jitter[motes] += _JITTER_RATE * (np.minimum(seen, most) - jitter[motes])

    def _learn_slowly(self, readings: int) -> None:
        """Once a window: the levels, the correlations, and the layers that follow from them."""
        calibration, correlation, kalman = self._calibration, self._correlation, self._filter
        correlation.slots += 1
        correlation.readings += readings
        if correlation.slots < _LEAST_WINDOW_SLOTS or correlation.readings < _WINDOW_ROUNDS * len(
            self._planned
        ):
            return
        seasons = (
            correlation.slots * self._slot_s / _LEVEL_TIME_CONSTANTS / kalman.motion.time_constants_s[-1]
        )
        shift = kalman.mean[-1] * np.maximum(
            min(seasons, 1 / _LEVEL_TIME_CONSTANTS), 1 / (calibration.readings + 1)
        )
        kalman.mean[-1] -= shift
        calibration.level += shift * calibration.scale
        kalman.mean /= calibration.rescale()
        correlation.close_window(
            np.where(calibration.unheard, np.nan, self.readings().value), calibration.scale
        )
        self._bend()

    def _bend(self) -> None:
        self._dynamics = self._shape.bent(self._correlation.loadings(), self._volatility.tilt)
        self._filter.motion.share(self._dynamics.layers)
