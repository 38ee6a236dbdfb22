"""Measures each sensor's white noise from the scatter of a slot's samples.

A history seldom shows it: its rows are often averages, and its quick changes may be the field's.
"""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.evidence import SampleBatch
from ehgw.model.arrays import Floats
from ehgw.model.snapshot import Learnt, stored


@dataclass(frozen=True)
class SensorNoiseSettings:
    memory_samples: float = 400.0
    """Older samples fade, so that a sensor that ages is followed."""
    leeway: float = 6.0
    """Over the root of the samples, this is three standard errors of a scatter."""
    glitch_factor: float = 10.0
    """A slot that scatters this many times more than usual holds a glitch, and is trusted that much less."""


NOISE = SensorNoiseSettings()


@dataclass(eq=False)
class SensorNoise(Learnt):
    """Arrays are (M,); variances are in the readings' unit."""

    scatter: Floats = stored("scatter")
    """Of the samples about their trend, less the encoder's noise."""
    evidence: Floats = stored("evidence")
    least_variance: Floats = stored("least_variance")
    """The sensor's noise is surely no less than this."""

    @classmethod
    def start(cls, motes: int) -> "SensorNoise":
        return cls(*np.zeros((3, motes)))

    def white_variance(self, batch: SampleBatch, modelled: Floats, moving: Floats) -> Floats:
        """(K,): the noise that averaging removes. `modelled` stands unless the scatter rules it out.

        `moving` is the variance of the field's own change from one sample to the next.
        """
        motes, encoding, count = batch.motes, batch.extra_variance, batch.values.shape[1] - 2
        if count < 1:
            return modelled + encoding
        seen = np.square(np.diff(batch.values, 2)).mean(axis=1) / 6
        ordinary = NOISE.glitch_factor * (np.maximum(modelled, self.scatter[motes]) + encoding + moving)
        self.evidence[motes] = evidence = np.minimum(self.evidence[motes] + count, NOISE.memory_samples)
        rate = np.minimum(count / evidence, 1.0)
        self.scatter[motes] += rate * (np.minimum(seen, ordinary) - encoding - self.scatter[motes])
        usual, leeway = (self.scatter[motes] + encoding).clip(min=0), 1 + NOISE.leeway / np.sqrt(evidence)
        least = usual / leeway - moving
        self.least_variance[motes] = least - encoding
        white: Floats = np.where(seen > ordinary, seen, np.clip(modelled + encoding, least, usual * leeway))
        return white
