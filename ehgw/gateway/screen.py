"""Refuses readings that cannot be true, and remembers what became of each sensor's last one."""

import math

import numpy as np

from ehgw.gateway.site import Site
from ehgw.model.arrays import Ints, Snapshot
from ehgw.wire.messages import MAX_MAGNITUDE, Drop, MessageError, Reading


class Screen:
    """Arrays are (Q, M)."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.failed, self.out_of_range = np.zeros((2, len(site.quantities), len(site.motes)), bool)
        self.latest_s, self.latest = np.full((2, *self.failed.shape), np.nan)
        """The site time and the value of the newest reading that was kept."""

    def quantity(self, mote: int, name: str) -> int:
        """The place of a quantity that the mote names. Raises `MessageError`."""
        site = self._site
        place = site.quantity_index.get(name)
        if place is None or not site.quantities[place].members[mote]:
            known = ", ".join(each.name for each in site.quantities if each.members[mote])
            raise MessageError(Drop.INVALID, f"{name!r:.40} is none of this mote's quantities: {known}")
        return place

    def reading(
        self, quantity: int, mote: int, value: Reading, *, margin: float = 0.0, is_present: bool = True
    ) -> float:
        """The value, if it is a number within `margin` of the valid range. Raises `MessageError`.

        Only a reading that `is_present` tells how the sensor is now.
        """
        limits = self._site.quantities[quantity]
        low, high = limits.valid_min[mote], limits.valid_max[mote]
        value = math.nan if value is None else value
        failed = not abs(value) <= MAX_MAGNITUDE
        outside = not failed and not low - margin <= value <= high + margin
        if is_present:
            self.failed[quantity, mote], self.out_of_range[quantity, mote] = failed, outside
        if failed:
            raise MessageError(Drop.SENSOR_FAILED, f"the sensor gave no number for {limits.name}")
        if outside:
            raise MessageError(Drop.OUT_OF_RANGE, f"{value:g} is outside {low:g} to {high:g}")
        return value

    def keep(self, quantity: int, mote: int, value: float, site_s: float) -> None:
        self.latest_s[quantity, mote], self.latest[quantity, mote] = site_s, value

    def snapshot(self) -> Snapshot:
        return {key: array.copy() for key, array in self._arrays().items()}

    def restore(self, snapshot: Snapshot, rows: Ints, columns: Ints) -> None:
        here, there = np.ix_(columns >= 0, rows >= 0), np.ix_(columns[columns >= 0], rows[rows >= 0])
        for key, array in self._arrays().items():
            if key in snapshot:
                array[here] = snapshot[key][there]

    def _arrays(self) -> Snapshot:
        return {
            "failed": self.failed,
            "out_of_range": self.out_of_range,
            "latest_s": self.latest_s,
            "latest": self.latest,
        }
