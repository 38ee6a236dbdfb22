"""Plays rows that the model has not seen through the real tracker, to see what error to expect."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.tracker import Observation, Tracker
from ehgw.model.arrays import Bools, Floats
from ehgw.model.prior import Prior
from ehgw.model.source import SourceModel

_WARM_UP_BATCH = 100
_MOST_WARM_UPS = 12


@dataclass(frozen=True)
class HeldOutError:
    """Errors over all motes, asked or not, with ample energy and exact samples."""

    channels: int
    rmse: float
    poll_and_hold_rmse: float
    """Of asking the motes in turn and keeping each one's last value."""
    coverage: float
    """How often the 95% interval held the reading."""


@dataclass(frozen=True, eq=False)
class HeldOut:
    values: Floats
    """(R, M), with no empty cells. The first row is told in full, as a running site would know it."""
    real: Bools
    """(R, M): the cells that were not filled in, which alone are scored."""
    step_s: float
    start_unix_s: float | None = None

    def score(self, model: SourceModel, channels: int) -> HeldOutError:
        """The error of this model when the least known motes are asked, so many a row."""
        tracker, everyone = Tracker(model, self.step_s, 1, self.step_s), np.arange(len(model.motes))
        batch = max(_WARM_UP_BATCH, len(everyone) // _MOST_WARM_UPS)
        for start in range(0, len(everyone), batch) if model.dynamics else ():
            tracker.predict(0.0, self.start_unix_s)
            tracker.update([Observation(i, self.values[0, i, None], 0.0) for i in everyone[start:][:batch]])
        value, std, held = np.zeros((3, *self.values.shape))
        held[0] = self.values[0]
        for row, truth in enumerate(self.values[1:], 1):
            day_s = None if self.start_unix_s is None else self.start_unix_s + row * self.step_s
            asked = _least_known(tracker.predict(self.step_s, day_s).prior, channels)
            fused = tracker.update([Observation(i, truth[i, None], 0.0) for i in asked])
            value[row], std[row], held[row] = fused.value, fused.std, held[row - 1]
            in_turn = (row * channels + np.arange(channels)) % len(everyone)
            held[row, in_turn] = truth[in_turn]
        error, held_error, std = (
            cells[1:][self.real[1:]] for cells in (value - self.values, held - self.values, std)
        )
        coverage = float(np.mean(np.abs(error) <= 1.96 * std))
        return HeldOutError(channels, _rms(error), _rms(held_error), coverage)


def _least_known(prior: Prior, channels: int) -> list[int]:
    """Motes one by one, each the one that the earlier ones leave most in doubt: a pivoted Cholesky."""
    signal = prior.reading_variance - prior.noise_variance
    explained = np.zeros((channels, len(signal)))
    asked: list[int] = []
    for turn in range(channels):
        worth = signal**2 / (signal + prior.noise_variance)
        worth[asked] = -1.0
        asked.append(mote := int(worth.argmax()))
        row = prior.cross_rows(np.array([mote]))[0]
        row = prior.at_motes(row) - explained[:, mote] @ explained
        explained[turn] = row / np.sqrt(signal[mote] + prior.noise_variance[mote])
        signal = (signal - explained[turn] ** 2).clip(min=0)
    return asked


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
