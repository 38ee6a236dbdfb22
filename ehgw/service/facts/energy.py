"""How full each mote's store or battery is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.gateway.view import MoteState
from ehgw.model.arrays import Bools, Floats
from ehgw.service.status import Status

LOW_LEVEL = 0.15
LOW_DAYS = 14.0
"""A battery whose trend empties it sooner is low too: time enough to order a new one."""


@dataclass(frozen=True, eq=False)
class EnergyLevels:
    """Arrays are (M,), and NaN where nothing is known."""

    stored_j: Floats
    level: Floats
    """From 0 to 1. Of a store with no capacity, nothing is known but that it is empty."""
    days_left: Floats
    is_battery: Bools
    """It reports a percent or a battery's voltage, and no joules."""
    empty: Bools
    """It cannot pay for a reading."""
    low: Bools

    @classmethod
    def of(cls, status: Status) -> Self:
        views, capacity_j = status.motes, status.setup.site.network.capacity_j
        stored_j = np.where(views.reported, views.stored_j, np.nan)
        is_battery = np.isfinite(views.battery_level) & ~views.reported
        empty = views.reported & ((stored_j <= views.needed_j) | (views.state == MoteState.NO_ENERGY))
        of_store = np.where(np.isfinite(capacity_j), np.minimum(stored_j / capacity_j, 1.0), np.nan)
        level = np.where(is_battery, views.battery_level, np.where(empty & np.isnan(of_store), 0.0, of_store))
        falling = np.where(
            is_battery & (views.battery_trend_per_day < 0), views.battery_trend_per_day, np.nan
        )
        days_left = level / -falling
        low = empty | (level < LOW_LEVEL) | (days_left < LOW_DAYS)
        return cls(stored_j, level, days_left, is_battery, empty, low)
