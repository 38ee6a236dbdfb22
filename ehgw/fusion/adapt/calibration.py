"""Each mote's level and scale. The filter works in these units, so that any magnitudes are alike to it."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.field import Heard
from ehgw.fusion.filter.shape import UNIT_SLOTS
from ehgw.model.arrays import Bools, Floats
from ehgw.model.snapshot import Learnt, stored

BLIND_SPREAD = 1000.0
"""The error bar before any mote has been heard. No figure is right for every unit."""
_SETTLED_READINGS = 8
"""Until a new mote has given this many, nothing that it reads is too wild to believe."""
_FIRST_GUESS = 0.25
"""A new mote is first taken to wander by this share of its reading."""
_KIN = 30.0
"""Motes whose figures are within this factor of the site's are first taken to be of one kind."""
_TINY = 1e-20
"""Anything smaller is zero in every unit."""
_LEAST_SCALE = 1e-9
"""As a share of the level."""
_FADING = (10.0, 0.99)
"""A mote's changes first fade within half this many readings, and in the end by this factor a reading."""
_MOST_SURPRISE = 20.0
"""A squared change counts up to this many times the usual one."""
_DOUBT = 2.0
"""The error of the logarithm of a scale, times the root of the readings that it was learnt from."""
_MOST_GROWTH = 0.5
"""Of a scale's logarithm in one window. The first motes to see the sun are not a kind of their own."""
_RANGE = 3.0
"""In standard deviations about the level."""
_SEASON = 20
"""A level follows the readings this many times more slowly than the slowest layer forgets."""


@dataclass(eq=False)
class Calibration(Learnt):
    """A mote reads level + scale · (its part of the filter's source). Arrays are (M,)."""

    level: Floats = stored("level")
    scale: Floats = stored("scale")
    readings: Floats = stored("readings")
    """How many the scale was learnt from; infinite if it came with the model."""
    last: Floats = stored("last")
    age_slots: Floats = stored("age_slots")
    """The latest reading, and its age."""
    moved: Floats = stored("moved")
    """The sum of squared changes between readings, and in `watched` the time that they took."""
    watched: Floats = stored("watched")

    @classmethod
    def start(cls, level: Floats, scale: Floats, known: Bools) -> "Calibration":
        return cls(level.copy(), scale.copy(), np.where(known, np.inf, 0.0), *np.zeros((4, len(level))))

    @property
    def unheard(self) -> Bools:
        return np.equal(self.readings, 0)

    @property
    def settled(self) -> Bools:
        return self.readings >= _SETTLED_READINGS

    def guess_unheard(self, value: Floats, reach: Floats) -> None:
        """Take a mote that was never heard to be like the rest. `reach` is its spread in its own unit."""
        unheard, center, spread = self.unheard, 0.0, 0.0
        if len(others := value[~unheard]):
            center = float(np.median(others))
            spread = max(2 * others.std(), _FIRST_GUESS * abs(center))
        self.level[unheard] = center
        self.scale[unheard] = (spread if spread > _TINY else BLIND_SPREAD) / reach[unheard]

    def greet(self, heard: Heard, reach: Floats) -> None:
        """Start these motes from their first reading."""
        motes, value = heard.motes, heard.values[:, -1]
        self.level[motes] = value
        size = np.abs(value)
        usual = np.median(np.abs(np.concatenate([value, self.level[~self.unheard]])))
        size = np.where((size < _KIN * usual) & (usual < _KIN * size), usual, size)
        spread = _FIRST_GUESS * size + np.sqrt(heard.encoding_variance)
        self.scale[motes] = np.where(spread > _TINY, spread / reach, self.scale[motes])

    def record(self, heard: Heard, volatility: float) -> None:
        """Note how far these motes moved, against the common volatility, so that a storm favours none."""
        motes, value = heard.motes, heard.values[:, -1]
        again = self.readings[motes] > 0
        units = np.where(again, np.maximum(self.age_slots[motes], 1.0) / UNIT_SLOTS, 0.0)
        square = np.where(again, (value - self.last[motes]) ** 2 / volatility, 0.0)
        square = np.minimum(square, _MOST_SURPRISE * units * self.scale[motes] ** 2)
        # The first changes hold the noise of a blind encoding, and perhaps a glitch, so they soon fade.
        kept = np.minimum(1 - 2 / (self.readings[motes] + _FADING[0]), _FADING[1])
        self.moved[motes] = kept * self.moved[motes] + square
        self.watched[motes] = kept * self.watched[motes] + units
        self.last[motes], self.age_slots[motes] = value, 0.0
        self.readings[motes] += 1

    def follow(self, slowest: Floats, time_constants: float) -> Floats:
        """After this much time, take a part of the filter's slowest block into the level, and return it."""
        part = slowest * np.maximum(min(time_constants, 1.0) / _SEASON, 1 / (self.readings + 1))
        self.level += part * self.scale
        return part

    def shift(self, slowest: Floats, deviation: Floats) -> Floats:
        """Likewise for all that lies outside the model's range, which the filter would keep pulling back."""
        part: Floats = slowest - slowest.clip(-_RANGE * deviation, _RANGE * deviation)
        self.level += part * self.scale
        return part

    def rescale(self) -> Floats:
        """Fit the learnt scales to the changes so far, and return by what each grew."""
        moving = self.moved > 0
        learning = moving & np.isfinite(self.readings)
        growth = np.ones_like(self.scale)
        if not learning.any():
            return growth
        logs = np.log(self.moved[moving] / self.watched[moving]) / 2
        # A few changes give a rough figure, so a scale near the site's usual one is drawn to it.
        doubt = _DOUBT / np.sqrt(self.readings[moving])
        logs += (np.median(logs) - logs).clip(-doubt, doubt) - np.log(self.scale[moving])
        # What all motes share is the business of the common volatility.
        logs = (logs - np.median(logs)).clip(-_MOST_GROWTH, _MOST_GROWTH)
        fixed = ~learning[moving]
        growth[moving] = np.exp(logs - np.mean(logs[fixed] if fixed.any() else logs))
        least = (_LEAST_SCALE * np.abs(self.level) + _TINY) / self.scale
        growth = np.where(learning, np.maximum(growth, least), 1.0)
        self.scale *= growth
        return growth
