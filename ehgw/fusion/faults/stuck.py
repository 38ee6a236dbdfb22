"""Notices a sensor that repeats itself while the field moves on."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.field import Heard
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored

_LEAST_REPEATS = 12
_MISSED_STEPS = 10.0
"""A coarse sensor repeats itself in calm times, so it must have missed a move of this many of its steps."""
_ENCODING_REACH = 2 * np.sqrt(3)
"""The width of the encoder's uniform error, in standard deviations."""


@dataclass(eq=False)
class StuckWatch(Learnt):
    """Arrays are (M,), in the readings' unit."""

    low: Floats = stored("low")
    high: Floats = stored("high")
    """The one value that would explain all of the present run's samples lies between these."""
    repeats: Ints = stored("repeats")
    missed_variance: Floats = stored("missed_variance")
    """How far the mote should have moved during the run."""
    step: Floats = stored("step")
    """The smallest change that the mote was seen to make."""

    @classmethod
    def start(cls, motes: int) -> "StuckWatch":
        never = np.full(motes, np.inf)
        return cls(never.copy(), never.copy(), np.zeros(motes, dtype=np.int64), np.zeros(motes), never)

    @property
    def stuck(self) -> Bools:
        step = np.where(np.isfinite(self.step), self.step, 0.0)
        return (self.repeats >= _LEAST_REPEATS) & (self.missed_variance > (_MISSED_STEPS * step) ** 2)

    def watch(self, heard: Heard, expected_variance: Floats) -> None:
        """`expected_variance` is that of the forecast of these motes' readings."""
        motes, values, encoding_variance = heard.motes, heard.values, heard.encoding_variance
        reach = _ENCODING_REACH / 2 * np.sqrt(encoding_variance) * 1.001  # the decoder rounds, too
        low, high = values.max(axis=1) - reach, values.min(axis=1) + reach
        run_low, run_high = np.maximum(self.low[motes], low), np.minimum(self.high[motes], high)
        same = run_low <= run_high
        # Through a coarse encoding a live sensor looks the same too, which is no evidence either way.
        telling = expected_variance > 4 * encoding_variance / values.shape[1]
        self.repeats[motes] = np.where(same, self.repeats[motes] + telling, 0)
        self.missed_variance[motes] = np.where(same, self.missed_variance[motes] + expected_variance, 0.0)
        self.step[motes] = np.minimum(self.step[motes], np.where(same, np.inf, run_low - run_high))
        self.low[motes], self.high[motes] = np.where(same, run_low, low), np.where(same, run_high, high)
