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
    """The chance that no uplink has been lost since the last that arrived.

    Zero says that the mote has missed its interval, so its silence so far may have meant nothing either.
    """

    def only(self, chosen: Bools) -> "Silence":
        return Silence(*(array[chosen] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Hints:
    """What the silence of K motes comes to for a filter. Arrays are (K,)."""

    motes: Ints
    values: Floats
    """Made-up readings."""
    extra_variance: Floats
    """Their error; infinite where the silence adds nothing."""
    surprise: Floats
    """The expected square of the reading's deviation from its forecast. It is below 1 in a calm."""
    lapsed: Bools
    """Its earlier hints are to be taken back."""

    @property
    def readings(self) -> "SampleBatch":
        batch = SampleBatch(self.motes, self.values[:, None], self.extra_variance)
        return batch.only(np.isfinite(self.extra_variance))

    def only(self, chosen: Bools | Ints) -> "Hints":
        return Hints(*(array[chosen] for array in vars(self).values()))

    def with_lapsed(self, motes: Ints) -> "Hints":
        """These hints, and for each of those motes one that takes its earlier hints back."""
        ones = np.ones(len(motes))
        return Hints(
            np.append(self.motes, motes),
            np.append(self.values, ones),
            np.append(self.extra_variance, np.inf * ones),
            np.append(self.surprise, ones),
            np.append(self.lapsed, ones > 0),
        )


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
