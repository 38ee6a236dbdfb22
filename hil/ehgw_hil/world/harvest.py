"""The energy that reaches each mote, in joules a slot: endless streams of (M,) arrays."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ehgw.model.arrays import Floats
from ehgw_hil.scenario.schema import HarvestTable
from ehgw_hil.world.settings import WORLD

DAY_S = 86_400.0
FIRST_HOUR = 8
"""A solar scenario starts in the morning. Its sun is up from 06:00 to 18:00."""


@dataclass(frozen=True, eq=False)
class HarvestTrace:
    """A recorded harvest, (R, M), `step_s` apart. It starts again when it runs out."""

    power_w: Floats
    step_s: float

    def play(self, slot_s: float) -> Iterator[Floats]:
        """Each slot gets the energy of the rows that it spans, whether it is longer or shorter than a row."""
        before_j = (np.cumsum(self.power_w, axis=0) - self.power_w) * self.step_s
        lap_j = self.power_w.sum(axis=0) * self.step_s
        total_j = np.zeros_like(lap_j)
        for slot in itertools.count(1):
            rows, rest_s = divmod(slot * slot_s, self.step_s)
            laps, row = divmod(int(rows), len(before_j))
            earlier_j, total_j = total_j, laps * lap_j + before_j[row] + self.power_w[row] * rest_s
            yield np.maximum(total_j - earlier_j, 0.0)


def arrivals_j(
    table: HarvestTable, trace: HarvestTrace | None, motes: int, slot_s: float, rng: Generator
) -> Iterator[Floats]:
    # Some motes are better placed than others; the shares average 1.
    shares = table.scale * rng.lognormal(-(table.unevenness**2) / 2, table.unevenness, motes)
    if trace:
        return (shares * energy_j for energy_j in trace.play(slot_s))
    if table.kind == "poisson":
        return (shares * table.packet_j * rng.poisson(table.rate, motes) for _ in itertools.count())
    steady_j = shares * table.power_w * slot_s
    if table.kind == "solar":
        return (steady_j * light for light in _daylight(table.clouds, slot_s, rng))
    return itertools.repeat(steady_j)


def _daylight(clouds: float, slot_s: float, rng: Generator) -> Iterator[float]:
    """Each slot's mean light, as a share of a clear noon's. One sky covers the whole site."""
    keep, weather = math.exp(-slot_s / WORLD.cloud_time_s), rng.standard_normal()
    for slot in itertools.count():
        weather = keep * weather + math.sqrt(1 - keep**2) * rng.standard_normal()
        cover = (1 + math.tanh(weather)) / 2
        sunshine_s = _sunshine_s((slot + 1) * slot_s) - _sunshine_s(slot * slot_s)
        yield (1 - clouds * cover) * max(sunshine_s, 0.0) / slot_s


def _sunshine_s(time_s: float) -> float:
    """The integral of the sun's height, half a sine a day, since the first dawn."""
    days, since_dawn_s = divmod(time_s + (FIRST_HOUR - 6) * 3600, DAY_S)
    angle = min(math.tau * since_dawn_s / DAY_S, math.pi)
    return (2 * days + 1 - math.cos(angle)) * DAY_S / math.tau
