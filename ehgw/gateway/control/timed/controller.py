"""Follows the motes that time themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.fusion.evidence import NO_SILENCE, Silence
from ehgw.fusion.tracker import Fused
from ehgw.gateway.checkpoint import Parts
from ehgw.gateway.inbox import Packet
from ehgw.gateway.ledger import Arrivals, Ledger
from ehgw.gateway.ledger.batteries import Batteries
from ehgw.gateway.site import Control, Site
from ehgw.gateway.timetable import SlotTimes
from ehgw.model.arrays import Bools, Ints
from ehgw.wire.messages import Publish


@dataclass(frozen=True, eq=False)
class TimedView:
    """A copy that other threads may read. Arrays are (M,)."""

    overdue: Bools
    """It should have been heard by now."""


class TimedControl:
    """When a slot ends, call `listen`, then fuse, then call `plan`."""

    def __init__(self, site: Site, ledger: Ledger, batteries: Batteries) -> None:
        self._site = site

    @property
    def triggered(self) -> Bools:
        """(M,): whose uplinks are sent because a reading has changed."""
        triggered: Bools = self._site.on_change | (self._site.control == Control.RULE)
        return triggered

    def listen(self, slot: SlotTimes, packets: Sequence[Packet]) -> list[Silence]:
        """Take the slot's packets; return what silence says of each quantity, by the site's rows."""
        return [NO_SILENCE for _ in self._site.quantities]

    def plan(
        self, slot: SlotTimes, fused: Sequence[Fused], arrivals: Arrivals, *, connected: bool
    ) -> list[Publish]:
        """New rules and downlinks, given each quantity's estimate over its members."""
        return []

    def retained(self) -> list[Publish]:
        """The rules in force, for a broker that may have lost them."""
        return []

    def view(self, site_s: float) -> TimedView:
        return TimedView(overdue=np.zeros(len(self._site.motes), bool))

    def snapshot(self) -> Parts:
        return {}

    def restore(self, parts: Parts, rows: Ints, columns: Ints, *, trusted: bool) -> None:
        """Mote i was `rows[i]` and quantity q was `columns[q]`, or -1 if new."""
