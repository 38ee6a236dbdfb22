"""A site as the core sees it, and the timetable of its slots."""

from dataclasses import dataclass
from functools import cached_property

from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.source import SourceModel
from ehgw.wire.topics import Topics

# Shares of a slot. What they leave before `CLOSING` is the grace for transit.
PLANNING = 0.25
DEADLINE = 0.6
SAMPLING = 0.4
"""A mote's readings are spread over this much; the rest of its deadline is for sending them."""
CLOSING = 0.95
"""Fusion starts here at the latest, so that it does not delay the next slot."""


@dataclass(frozen=True, eq=False)
class Site:
    """A validated configuration with its model. Arrays are (M,), in the model's order."""

    name: str
    model: SourceModel
    network: Network
    samples_per_slot: int
    strategy: str
    window: int | None
    speedup: float
    channel_gain: Floats
    capacitance_f: Floats
    """NaN for a mote that reports joules."""
    cutoff_v: Floats
    valid_min: Floats
    valid_max: Floats

    @property
    def motes(self) -> tuple[str, ...]:
        return self.model.motes

    @cached_property
    def index(self) -> dict[str, int]:
        return {mote: i for i, mote in enumerate(self.motes)}

    @cached_property
    def topics(self) -> Topics:
        return Topics(self.name)

    @property
    def period_s(self) -> float:
        """Real seconds from one slot to the next. Energy and dynamics go by `network.slot_s`."""
        return self.network.slot_s / self.speedup
