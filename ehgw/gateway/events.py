"""What the gateway hands to its host: messages to publish, and events."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.wire.messages import Drop, Publish


@dataclass(frozen=True, eq=False)
class UplinkedReadings:
    """Readings that nobody asked for, as parallel arrays in order of arrival. A mote may repeat."""

    motes: Ints
    values: Floats
    unix_s: Floats
    """When each was taken; NaN for a retained one, whose age is unknown."""

    @classmethod
    def none(cls) -> "UplinkedReadings":
        return cls(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class QuantityRecord:
    """One quantity in a finished slot. Arrays are (M,), and NaN for motes that do not measure it."""

    name: str
    value: Floats
    std: Floats
    guessed: Bools
    """Never heard and not in the model, so the value is no more than a guess."""
    distortion: float
    samples: dict[int, Floats]
    """The commanded readings that were used, as decoded."""
    uplinks: UplinkedReadings

    @cached_property
    def used(self) -> list[int]:
        """The motes that gave a reading: the commanded ones first, in the order of their channels."""
        uplinked = self.uplinks.motes[np.isfinite(self.uplinks.unix_s)]
        return list(dict.fromkeys([*self.samples, *uplinked.tolist()]))


@dataclass(frozen=True, eq=False)
class SlotRecord:
    """A finished slot. Motes are given by their place in `motes`."""

    slot: int
    unix_s: float
    """When it began."""
    motes: tuple[str, ...]
    power_w: dict[int, float]
    """The commanded motes, in the order of their channels."""
    sample_interval_s: float
    quantities: tuple[QuantityRecord, ...]
    uplinks: int = 0
    """How many packets came that nobody asked for."""

    @cached_property
    def used(self) -> list[int]:
        """The motes that gave a reading of any quantity."""
        return list(dict.fromkeys(mote for quantity in self.quantities for mote in quantity.used))

    @property
    def answered(self) -> set[int]:
        """The commanded motes whose samples were used."""
        return {mote for quantity in self.quantities for mote in quantity.samples}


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
    """Of the commands, those whose samples were used."""
    uplinks: int = 0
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
                self.used += len(event.answered)
                self.uplinks += event.uplinks
            case Dropped():
                self.dropped[event.reason] += 1
