"""What fusion is told in a slot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Observation:
    """One commanded mote's answer."""

    mote: int
    values: Floats
    """(n,): all of the slot's samples."""
    encoding_variance: float


@dataclass(frozen=True, eq=False)
class SampleBatch:
    """n samples from each of K different motes."""

    motes: Ints
    values: Floats
    """(K, n)."""
    extra_variance: Floats
    """(K,): the error of each sample beyond the sensor's own noise, such as the encoder's."""

    @classmethod
    def of(cls, observations: Sequence[Observation], samples: int) -> "SampleBatch":
        return cls(
            np.array([each.mote for each in observations], dtype=np.int64),
            np.reshape([each.values for each in observations], (-1, samples)),
            np.array([each.encoding_variance for each in observations], dtype=np.float64),
        )

    def only(self, chosen: Bools) -> "SampleBatch":
        return SampleBatch(self.motes[chosen], self.values[chosen], self.extra_variance[chosen])
