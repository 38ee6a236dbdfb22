"""Each mote's level and scale. The filter works in these units, so that any magnitudes are alike to it."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.learnt import Learnt

BLIND_SPREAD = 1000.0
"""The error bar before any mote has been heard. No figure is right for every unit."""
_FIRST_GUESS = 0.25
"""A new mote is first taken to wander by this share of its reading."""
_EAGERNESS = 3.0
"""A scale that is too wide falls with this power of the number of readings."""
_LEAST_SCALE = 1e-9
"""As a share of the level."""
_TINY = 1e-20
"""Anything smaller is zero in every unit."""
SETTLED_READINGS = 8
"""Until a new mote has given this many, nothing that it reads is a surprise."""


@dataclass(eq=False)
class Calibration(Learnt):
    """A mote reads level + scale · (its part of the filter's source). Arrays are (M,)."""

    level: Floats
    scale: Floats
    readings: Floats
    """How many the scale was learnt from; infinite if it came with the model."""
    jitter_variance: Floats
    """The white noise seen within a slot's samples, in the readings' unit."""

    @property
    def unheard(self) -> Bools:
        return self.readings == 0

    def guess_unheard(self, value: Floats, reach: Floats) -> None:
        """Take a mote that was never heard to be like the rest. `reach` is its spread in its own unit."""
        if not (unheard := self.unheard).any():
            return
        center, spread = 0.0, BLIND_SPREAD
        if len(others := value[~unheard]):
            center = float(np.median(others))
            spread = max(2 * others.std(), _FIRST_GUESS * abs(center))
            spread = spread if spread > _TINY else BLIND_SPREAD
        self.level[unheard], self.scale[unheard] = center, spread / reach[unheard]

    def greet(self, motes: Ints, value: Floats, encoding_variance: Floats, reach: Floats) -> None:
        """Start these motes from their first reading."""
        spread = _FIRST_GUESS * np.abs(value) + np.sqrt(encoding_variance)
        self.level[motes] = value
        self.scale[motes] = np.where(spread > _TINY, spread / reach, self.scale[motes])

    def learn(self, motes: Ints, squared_deviations: Floats) -> Floats:
        """Fit the scales to how far these motes fell from their forecasts; return by what they grew."""
        readings, old = self.readings[motes], self.scale[motes]
        rate = _EAGERNESS / (readings + _EAGERNESS)
        counted = np.where(readings < SETTLED_READINGS, squared_deviations, squared_deviations.clip(max=100))
        least = np.where(np.isinf(readings), 0.0, _LEAST_SCALE * np.abs(self.level[motes]) + _TINY)
        self.scale[motes] = np.maximum(old * np.sqrt(1 + rate * (counted - 1)), least)
        return self.scale[motes] / old
