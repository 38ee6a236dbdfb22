"""The interface between the tracker and a way of estimating M motes' readings."""

from dataclasses import dataclass
from typing import Protocol

from ehgw.fusion.evidence import Hints, SampleBatch, Uplinks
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
    noise_variance: Floats
    """The part of `variance` that is new in every reading."""
    change_variance: Floats
    """Of the change in each mote's reading over one slot, without its noise."""
    guessed: Bools
    """The motes that were never heard and that the model does not know."""
    refused: Bools
    """The motes whose last reading was set aside as wild."""


class Field(Protocol):
    """Each slot: `advance`, `absorb`, any of `absorb_uplinks` and `absorb_hints`, then `close_slot`."""

    def advance(self, elapsed_s: float, day_s: float | None) -> None:
        """Let this much time pass, up to the time of day `day_s` if that is known."""

    @property
    def source(self) -> Floats:
        """(m,): the source now, as `absorb` returns it."""

    def prior(self) -> Prior:
        """The covariance that the planner should shrink."""

    def estimate(self) -> FieldEstimate: ...

    def absorb(self, batch: SampleBatch, stuck: Bools) -> tuple[Floats, Bools]:
        """Take in K motes' samples; return the source at each, (n, m), and which of the K were refused.

        With memory, the source is each mote's value, so m is M. `stuck`, (K,), marks motes not to learn from.
        """

    def absorb_uplinks(self, uplinks: Uplinks, stuck: Bools) -> None:
        """Take in one reading from each of K motes. Only an absurd one is set aside."""

    def absorb_hints(self, hints: Hints) -> None:
        """Take in what silence says."""

    def close_slot(self) -> None: ...

    def snapshot(self) -> Snapshot: ...

    def restore(self, snapshot: Snapshot, rows: Ints) -> None: ...
