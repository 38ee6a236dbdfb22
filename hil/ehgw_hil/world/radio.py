"""The air between the motes and the broker: loss, delay, duplicates, outages and fading."""

import itertools
import math
import random
from collections.abc import Callable, Iterator
from typing import TypeVarTuple

import numpy as np
from numpy.random import Generator

from ehgw.model.arrays import Floats
from ehgw_hil.scenario.schema import RadioTable
from ehgw_hil.world.events import EventQueue

_Message = TypeVarTuple("_Message")


class Radio:
    """Treats every message alike, in either direction."""

    def __init__(self, table: RadioTable, events: EventQueue, chance: random.Random) -> None:
        self.down_until_s = -math.inf
        self._table, self._events, self._chance = table, events, chance

    def loses(self, sent_s: float) -> bool:
        """Draws whether a message that is sent at this time is lost."""
        return sent_s < self.down_until_s or self._chance.random() < self._table.loss

    def carry(self, sent_s: float, deliver: Callable[[*_Message], None], *message: *_Message) -> None:
        table, draw = self._table, self._chance.random
        if self.loses(sent_s):
            return
        for _ in range(2 if draw() < table.duplicates else 1):
            self._events.at(sent_s + draw() * table.delay_s, deliver, *message)


def fading_gains(table: RadioTable, median_gain: Floats, rng: Generator) -> Iterator[Floats]:
    """Each slot's true channel gains: log-normal shadowing that forgets over `fading_slots`."""
    if not table.fading_db:
        yield from itertools.repeat(median_gain)
    keep, shadow = math.exp(-1 / table.fading_slots), rng.standard_normal(len(median_gain))
    while True:
        yield median_gain * np.power(10.0, shadow * table.fading_db / 10)
        shadow = keep * shadow + math.sqrt(1 - keep**2) * rng.standard_normal(len(shadow))
