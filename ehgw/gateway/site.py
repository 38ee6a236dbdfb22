"""A site as the core sees it."""

from dataclasses import dataclass
from functools import cached_property

from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.source import SourceModel
from ehgw.wire.topics import Topics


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
