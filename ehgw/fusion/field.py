"""The interface between the tracker and a way of estimating M motes' readings."""

from dataclasses import dataclass
from typing import Protocol

from ehgw.fusion.evidence import SampleBatch
from ehgw.model.arrays import Bools, Floats, Ints, Snapshot
from ehgw.model.prior import Prior


@dataclass(frozen=True, eq=False)
class FieldEstimate:
    """What every mote would read now. Arrays are (M,), in the readings' unit."""

    value: Floats
    variance: Floats
    """Of the error against what the mote would read, so its noise is part of this."""
    distortion: float
    """The trace of the source's covariance."""


class Field(Protocol):
    """Call `advance` and then `absorb`, once each a slot."""

    def advance(self, elapsed_s: float) -> None:
        """Let this much time pass."""

    def prior(self) -> Prior:
        """The covariance that the planner should shrink."""

    def estimate(self) -> FieldEstimate: ...

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        """Take in K motes' samples; return the source at each, (n, m), and which of the K were refused.

        With memory, the source is each mote's value, so m is M. `stuck`, (K,), marks motes not to learn from.
        """

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot, rows: Ints) -> None: ...
