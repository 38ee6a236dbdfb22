"""What fusion is told in a slot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints

_PART_MOTES = 200
"""An update's cost is cubic in its motes, so very many are taken in a part at a time."""


@dataclass(frozen=True, eq=False)
class Observation:
    """One commanded mote's answer."""

    mote: int
    values: Floats
    """(n,): all of the slot's samples."""
    encoding_variance: float


@dataclass(frozen=True, eq=False)
class Uplinks:
    """Readings that nobody asked for, as parallel arrays in order of arrival. A mote may repeat."""

    motes: Ints
    values: Floats
    age_s: Floats
    """In site time: 0 for a reading taken just now, and infinite for a retained one."""
    triggered: Bools
    """Sent because the reading had changed, and so no random sample of it."""

    @classmethod
    def fresh(cls, motes: Ints, values: Floats) -> "Uplinks":
        """Readings that a timer took just now."""
        return cls(motes, values, np.zeros(len(motes)), np.zeros(len(motes), dtype=np.bool_))

    def only(self, chosen: Bools | Ints) -> "Uplinks":
        return Uplinks(self.motes[chosen], self.values[chosen], self.age_s[chosen], self.triggered[chosen])

    def freshest(self) -> "Uplinks":
        """Each mote's youngest reading, in order of mote. Of equally young ones, the last to arrive."""
        order = np.lexsort((-np.arange(len(self.motes)), self.age_s, self.motes))
        return self.only(order[np.diff(self.motes[order], prepend=-1) > 0])


@dataclass(frozen=True, eq=False)
class Silence:
    """Motes that checked their reading and said nothing: |reading − expected| ≤ threshold, for each."""

    motes: Ints
    expected: Floats
    threshold: Floats
    age_s: Floats
    """Of the mote's last check, in site time."""
    confidence: Floats
    """The chance that a crossing would have reached the gateway."""


NO_UPLINKS = Uplinks(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0, np.bool_))
NO_SILENCE = Silence(np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0))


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

    def only(self, chosen: Bools | Ints | slice) -> "SampleBatch":
        return SampleBatch(self.motes[chosen], self.values[chosen], self.extra_variance[chosen])

    def in_parts(self) -> Iterator["SampleBatch"]:
        for start in range(0, len(self.motes), _PART_MOTES):
            yield self.only(slice(start, start + _PART_MOTES))
