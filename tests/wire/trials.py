"""Many slots through the codec, for the tests and the benchmark that judge its noise."""

from typing import NamedTuple

import numpy as np

from ehgw.wire.codec import decode, encode
from tests.wire.commands import command


class CodecTrial(NamedTuple):
    """Arrays have a row for each slot. Readings and decoded values are less the center."""

    readings: np.ndarray
    decoded: np.ndarray
    noise_variance: np.ndarray

    @property
    def errors(self):
        """In units of the standard deviation that each frame claims."""
        return (self.decoded - self.readings) / np.sqrt(self.noise_variance)

    def against_paper(self, bits):
        """The noise over the paper's σ_q², for readings of variance 1."""
        return self.noise_variance.mean() * (4 ** (bits / self.readings.shape[1]) - 1)

    def true_over_published(self):
        """The MMSE estimate's squared error over its posterior variance, for readings of variance 1."""
        weight = 1 / (1 + self.noise_variance)
        return np.mean((weight * self.decoded - self.readings) ** 2) / np.mean(weight * self.noise_variance)


def run(readings, bits, center=0.0, spread=1.0, mote="m01"):
    values, variances = [], []
    for slot, row in enumerate(readings, start=2**33):
        asked = command(len(row), bits, center, spread, slot)
        frame = encode(row, asked, mote)
        assert len(frame) * 8 <= 64 + bits
        decoded = decode(frame, asked, mote)
        values.append(decoded.values)
        variances.append([decoded.noise_variance])
    return CodecTrial(readings - center, np.array(values) - center, np.array(variances))


def gaussian(samples, total=20_000):
    return np.random.default_rng(samples).standard_normal((total // samples, samples))
