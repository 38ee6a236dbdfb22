"""What the gateway hands to its host: messages to publish, and events."""

from collections import Counter
from dataclasses import dataclass, field, replace

from ehgw.model.arrays import Floats
from ehgw.wire.messages import Drop, Publish


@dataclass(frozen=True, eq=False)
class SlotRecord:
    """A finished slot. Motes are given by their place in `motes`."""

    slot: int
    unix_s: float
    """When it began."""
    motes: tuple[str, ...]
    power_w: dict[int, float]
    """The commanded motes, in the order of their channels."""
    samples: dict[int, Floats]
    """The readings that were used, as decoded."""
    sample_interval_s: float
    distortion: float
    value: Floats
    std: Floats


@dataclass(frozen=True)
class SlotBegan:
    slot: int
    lateness_s: float
    skipped: int
    """Slots that were slept through just before this one."""
    fallback: str | None
    """Why the closed form stood in for the strategy, if it did."""


@dataclass(frozen=True)
class Dropped:
    reason: Drop
    topic: str
    detail: str


Event = SlotBegan | SlotRecord | Dropped


@dataclass(slots=True)
class Output:
    """All that one call to the gateway brings about."""

    publishes: list[Publish] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def __add__(self, later: "Output") -> "Output":
        return Output(self.publishes + later.publishes, self.events + later.events)


@dataclass
class Counters:
    """Running totals of the events."""

    slots: int = 0
    skipped_slots: int = 0
    fallbacks: int = 0
    commands: int = 0
    used: int = 0
    dropped: Counter[Drop] = field(default_factory=Counter)

    def copy(self) -> "Counters":
        return replace(self, dropped=self.dropped.copy())

    def count(self, event: Event) -> None:
        match event:
            case SlotBegan():
                self.skipped_slots += event.skipped
                self.fallbacks += event.fallback is not None
            case SlotRecord():
                self.slots += 1
                self.commands += len(event.power_w)
                self.used += len(event.samples)
            case Dropped():
                self.dropped[event.reason] += 1
