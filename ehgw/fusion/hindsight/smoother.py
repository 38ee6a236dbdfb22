"""The Kalman filter, and then the modified Bryson-Frazier smoother, which inverts nothing.

Going back in time it carries r and N, such that in any row x̃ = x + Pr and P̃ = P − PNP.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ehgw.fusion.filter.kalman import KalmanFilter, Update
from ehgw.fusion.filter.samples import Measurement
from ehgw.fusion.hindsight.roughness import Roughness
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import Dynamics

_WINDOW_BYTES = 150e6
"""The filter's steps are kept for this much of a history at a time, and worked out again for the rest."""
_ROW_BYTES = 1500
"""What Python itself needs to keep one step."""


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Arrays are (T, M)."""

    value: Floats
    variance: Floats
    """Of the error against a reading. In a cell that was read, its noise."""
    squares: Floats
    """How far each reading lies from what all the others say of it, in variances; NaN where empty."""


@dataclass(frozen=True, eq=False)
class _Step:
    update: Update | None
    unheard: Ints
    variance: Floats
    cross: Floats
    """HPHᵀ's diagonal, (J,), and HP, (J, LM), for the J unheard motes after the update."""


class Smoother:
    """Of readings less their means, (T, M) with NaN where empty, in the units of `dynamics`."""

    def __init__(self, readings: Floats, step_s: float, dynamics: Dynamics, roughness: Roughness) -> None:
        self._readings, self._step_s, self._roughness = readings, step_s, roughness
        self._filter = KalmanFilter(dynamics.layers)
        self._noise_variance = dynamics.noise_variance
        self._shape, states = self._filter.mean.shape, self._filter.mean.size
        self._decay = self._filter.motion.decay(step_s).repeat(readings.shape[1])
        self._kept = np.outer(self._decay, self._decay)
        self._pull, self._precision = np.zeros(states), np.zeros((states, states))  # r and N
        self._result = Smoothed(*np.full((3, *readings.shape), np.nan))

    def run(self, progress: Callable[[float], None]) -> Smoothed:
        kalman, (rows, motes) = self._filter, self._readings.shape
        size = int(_WINDOW_BYTES / (8 * motes * (kalman.mean.size + 2 * motes) + _ROW_BYTES)) + 1
        windows = [range(max(end - size, 0), end) for end in range(rows, 0, -size)][::-1]
        work, done, beliefs = 3 * rows - len(windows[-1]), 0, []

        def count() -> None:
            nonlocal done
            if (done := done + 1) % 64 == 0:
                progress(done / work)

        for window in windows:
            beliefs.append((kalman.mean.copy(), kalman.covariance.copy()))
            for row in window if window.stop < rows else ():
                self._take_in(row)
                count()
        for window in reversed(windows):
            kalman.rewind(*beliefs.pop())
            steps = []
            for row in window:
                steps.append(self._forward(row))
                count()
            for row in reversed(window):
                self._back(row, steps.pop())
                count()
        return self._result

    def _take_in(self, row: int) -> Update | None:
        kalman, readings = self._filter, self._readings[row]
        gain, own_gain = self._roughness.common[row], self._roughness.own[row]
        kalman.advance(self._step_s, own_gain, gain)
        self._result.variance[row] = noise = self._noise_variance * gain * own_gain
        if not len(heard := np.isfinite(readings).nonzero()[0]):
            return None
        return kalman.condition(
            heard, Measurement((readings - kalman.field)[heard, None], np.diag(noise[heard]))
        )

    def _forward(self, row: int) -> _Step:
        update, unheard = self._take_in(row), np.isnan(self._readings[row]).nonzero()[0]
        self._result.value[row] = self._filter.field
        return _Step(
            update, unheard, self._filter.field_variance[unheard], self._filter.cross_covariance(unheard)
        )

    def _back(self, row: int, step: _Step) -> None:
        if len(step.unheard):
            self._result.value[row, step.unheard] += step.cross @ self._pull
            explained = np.vecdot(step.cross @ self._precision, step.cross)
            self._result.variance[row, step.unheard] += (step.variance - explained).clip(min=0)
        if step.update:
            self._undo(row, step.update)
        self._pull *= self._decay
        self._precision *= self._kept

    def _undo(self, row: int, update: Update) -> None:
        """r ← r + Hᵀu and N ← N + HᵀDH − HᵀGᵀN − NGH, for the gain G.

        u = S⁻¹v − Gᵀr has the covariance D = S⁻¹ + GᵀNG, and is what all other readings leave unexplained.
        """
        heard, whiten = update.motes, update.whiten
        gain = whiten.T @ update.root
        unexplained, carried = update.surprise @ whiten - gain @ self._pull, gain @ self._precision
        among = whiten.T @ whiten + carried @ gain.T
        self._result.squares[row, heard] = unexplained**2 / among.diagonal()
        self._pull.reshape(self._shape)[:, heard] += unexplained
        carried.reshape(len(heard), *self._shape)[..., heard] -= among[:, None] / 2
        half = np.zeros((self._shape[1], len(self._pull)))
        half[heard] = carried
        self._precision.reshape(*self._shape, -1)[:] -= half
        self._precision.reshape(-1, *self._shape)[:] -= half.T[:, None]
