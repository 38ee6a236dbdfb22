"""A site as the core sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from ehgw.devices import Device
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.network import Network
from ehgw.model.source import SourceModel
from ehgw.wire.topics import Topics

UNNAMED = "value"
"""The one quantity of a site without `[quantities]`."""


class Control(IntEnum):
    """Who decides when a mote sends."""

    COMMAND = 0
    RULE = 1
    INTERVAL = 2
    NONE = 3


@dataclass(frozen=True, eq=False)
class Quantity:
    """One thing that the site measures. Arrays are (M,), over all of the site's motes."""

    name: str
    unit: str
    device_class: str | None
    tolerance: float | None
    members: Bools
    """The motes that measure it."""
    model: SourceModel
    """Of the members alone, in the site's order."""
    valid_min: Floats
    valid_max: Floats
    refitted: SourceModel | None = None
    """Learnt from the site's own history. The valid range and the published components stay `model`'s."""

    @property
    def best_model(self) -> SourceModel:
        return self.refitted or self.model

    @cached_property
    def rows(self) -> Ints:
        """Each member's row in the site."""
        return np.flatnonzero(self.members)

    @cached_property
    def places(self) -> Ints:
        """Each mote's place among the members, or -1."""
        return np.where(self.members, self.members.cumsum() - 1, -1)


@dataclass(frozen=True, eq=False)
class Site:
    """A validated configuration with its models. Arrays are (M,), in the order of `motes`.

    Site time is real time multiplied by `speedup`. All times here are site time but `period_s`.
    """

    name: str
    motes: tuple[str, ...]
    names: tuple[str, ...]
    """What people call each mote: any text."""
    quantities: tuple[Quantity, ...]
    network: Network
    samples_per_slot: int
    strategy: str
    window: int | None
    speedup: float
    uplinks_per_hour: float | None
    control: Ints
    """A `Control` for each mote."""
    on_change: Bools
    channel_gain: Floats
    capacitance_f: Floats
    """NaN for a mote that reports joules."""
    cutoff_v: Floats
    sense_j: Floats
    report_j: Floats
    listen_w: Floats
    min_interval_s: Floats
    """Zero where there is no limit; `max_interval_s` is then infinite."""
    max_interval_s: Floats
    downlinks_per_day: Floats
    devices: dict[int, Device]
    """The motes on other stacks' topics, by row."""
    names_quantities: bool
    """It has `[quantities]`, so each has a topic of its own, and rules name them."""

    @cached_property
    def index(self) -> dict[str, int]:
        return {mote: i for i, mote in enumerate(self.motes)}

    @cached_property
    def quantity_index(self) -> dict[str, int]:
        return {quantity.name: i for i, quantity in enumerate(self.quantities)}

    @cached_property
    def commanded(self) -> Bools:
        commanded: Bools = self.control == Control.COMMAND
        return commanded

    @cached_property
    def triggered(self) -> Bools:
        """Who sends when its reading has moved."""
        triggered: Bools = self.on_change | (self.control == Control.RULE)
        return triggered

    @cached_property
    def topics(self) -> Topics:
        return Topics(self.name)

    @property
    def has_tolerance(self) -> bool:
        return any(quantity.tolerance is not None for quantity in self.quantities)

    @property
    def period_s(self) -> float:
        """Real seconds from one slot to the next. Energy and dynamics go by `network.slot_s`."""
        return self.network.slot_s / self.speedup

    def with_refitted(self, models: Mapping[str, SourceModel]) -> "Site":
        """The same site with these refitted models, by quantity, and no others."""
        quantities = tuple(
            replace(old, refitted=new.for_motes(old.model.motes) if (new := models.get(old.name)) else None)
            for old in self.quantities
        )
        return replace(self, quantities=quantities)
