"""Notices a sensor that repeats itself while the field moves on."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.evidence import SampleBatch
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored

_ENCODING_WIDTH = 2 * np.sqrt(3)
"""Of the encoder's uniform error, in standard deviations."""


@dataclass(frozen=True)
class StuckSettings:
    least_repeats: int = 12
    """Fewer equal readings in a row happen to healthy sensors."""
    missed_steps: float = 10.0
    """A coarse sensor repeats itself in calm times, so it must have missed a move of this many steps."""
    moving_share: float = 0.5
    """Of the other motes. While fewer change, the field itself stands still, as light does at night."""


STUCK = StuckSettings()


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
        return (self.repeats >= STUCK.least_repeats) & (
            self.missed_variance > (STUCK.missed_steps * step) ** 2
        )

    def watch(self, batch: SampleBatch, expected_variance: Floats, at_limit: Bools) -> None:
        """Extend or end K motes' runs of equal samples. `expected_variance`, (K,), is their forecast's.

        A mote `at_limit`, (K,), of what it can read has every reason to stay there.
        """
        motes, values, encoding_variance = batch.motes, batch.values, batch.extra_variance
        margin = _ENCODING_WIDTH / 2 * np.sqrt(encoding_variance) * 1.001  # the decoder rounds, too
        low, high = values.max(axis=1) - margin, values.min(axis=1) + margin
        run_low, run_high = np.maximum(self.low[motes], low), np.minimum(self.high[motes], high)
        same = run_low <= run_high
        # Through a coarse encoding a live sensor looks the same too, which is no evidence either way.
        telling = expected_variance > 4 * encoding_variance / values.shape[1]
        self.repeats[motes] = np.where(same, self.repeats[motes] + telling, 0)
        missed = self.missed_variance[motes] + expected_variance
        self.missed_variance[motes] = np.where(same & ~at_limit, missed, 0.0)
        self.step[motes] = np.minimum(self.step[motes], np.where(same, np.inf, run_low - run_high))
        self.low[motes], self.high[motes] = np.where(same, run_low, low), np.where(same, run_high, high)
        others = np.isfinite(self.low).sum() - 1
        if (np.isfinite(self.low) & (self.repeats < 2)).sum() < STUCK.moving_share * others:
            self.missed_variance[~self.stuck | ((self.low <= 0) & (self.high >= 0))] = 0.0
