"""Each battery's level and trend, from the percent or the voltage that its device reports."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.gateway.ledger.account import LEDGER
from ehgw.model.arrays import Floats
from ehgw.model.snapshot import Learnt, stored

_DAY_S = 86_400.0


@dataclass(frozen=True)
class BatterySettings:
    cells_v: tuple[tuple[float, float, float], ...] = (
        (1.8, 1.1, 1.5),  # one alkaline cell
        (3.35, 2.4, 3.0),  # a lithium coin, or two alkaline cells
        (3.75, 2.8, 3.6),  # lithium thionyl chloride, or iron phosphate
        (4.35, 3.3, 4.15),  # lithium ion
    )
    """The highest voltage ever seen up to which a kind of cell is assumed, then its empty and full volts."""
    empty_share: float = 0.75
    """Any other battery is empty at this share of its highest voltage."""
    swap: float = 0.4
    """A level that rises by this much at once is a new battery, whose trend starts afresh."""
    memory_days: float = 14.0
    """Of the trend: long enough to see through the daily swing that temperature causes."""
    least_spread_days: float = 0.5
    """The standard deviation of the reports' times, below which there is no trend yet."""


BATTERY = BatterySettings()


@dataclass(eq=False)
class Batteries(Learnt):
    """The trend is a line fitted to the level, forgetting old reports. Arrays are (M,), NaN if unknown."""

    level: Floats = stored("level")
    """From 0 to 1. From a voltage it is a rough guess."""
    percent: Floats = stored("percent")
    voltage_v: Floats = stored("voltage_v")
    highest_v: Floats = stored("highest_v")
    day: Floats = stored("day")
    """Of the last report, in site time."""
    sums: Floats = stored("sums")
    """(M, 5): the weighted sums of 1, t, t², level and t · level, with t in days before the last report."""

    @classmethod
    def start(cls, motes: int) -> Self:
        level, percent, voltage_v, highest_v, day = np.full((5, motes), np.nan)
        return cls(level, percent, voltage_v, highest_v, day, np.zeros((motes, 5)))

    @property
    def trend_per_day(self) -> Floats:
        """How fast the level rises."""
        with np.errstate(invalid="ignore", divide="ignore"):
            age, square, level, product = self.sums[:, 1:].T / self.sums[:, 0]
            spread = square - age**2
            return np.where(spread > BATTERY.least_spread_days**2, (age * level - product) / spread, np.nan)

    def note(
        self,
        mote: int,
        site_s: float,
        percent: float | None,
        voltage_v: float | None,
        range_v: tuple[float, float],
    ) -> None:
        """Take a report. `range_v` is the volts when empty and when full, each NaN unless it is configured.

        A device that has ever given a percent is judged by that alone.
        """
        if voltage_v is not None and 0 < voltage_v <= LEDGER.highest_v:
            self.voltage_v[mote], self.highest_v[mote] = voltage_v, np.fmax(self.highest_v[mote], voltage_v)
        else:
            voltage_v = None
        if percent is not None and 0 <= percent <= 100:
            self.percent[mote] = percent
            self._follow(mote, site_s / _DAY_S, percent / 100)
        elif voltage_v is not None and math.isnan(self.percent[mote]):
            self._follow(mote, site_s / _DAY_S, _level(voltage_v, self.highest_v[mote], *range_v))

    def _follow(self, mote: int, day: float, level: float) -> None:
        gap = 0.0 if math.isnan(self.day[mote]) else max(day - self.day[mote], 0.0)
        weight, age, square, total, product = self.sums[mote] * math.exp(-gap / BATTERY.memory_days)
        if level - self.level[mote] > BATTERY.swap:
            weight = age = square = total = product = 0.0
        square += gap * (2 * age + gap * weight)
        self.sums[mote] = weight + 1, age + gap * weight, square, total + level, product + gap * total
        self.level[mote], self.day[mote] = level, day


def _level(voltage_v: float, highest_v: float, empty_v: float, full_v: float) -> float:
    other = BATTERY.empty_share * highest_v, highest_v
    usual_empty_v, usual_full_v = next((cell[1:] for cell in BATTERY.cells_v if highest_v <= cell[0]), other)
    full_v = usual_full_v if math.isnan(full_v) else full_v
    empty_v = empty_v if empty_v < full_v else usual_empty_v
    return min(max((voltage_v - empty_v) / (full_v - empty_v), 0.0), 1.0)
