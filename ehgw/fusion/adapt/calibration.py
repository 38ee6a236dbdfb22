"""Each mote's level and scale. The filter works in these units, so that any magnitudes are alike to it."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.evidence import SampleBatch
from ehgw.fusion.filter.adjustment import Adjustment
from ehgw.fusion.filter.scaling import UNIT_SLOTS
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored

BLIND_SPREAD = 1000.0
"""The error bar before any mote has been heard. No figure is right for every unit."""
_TINY = 1e-20
"""Anything smaller is zero in every unit."""


@dataclass(frozen=True)
class CalibrationSettings:
    settled_readings: int = 8
    """Until a new mote has given this many, nothing that it reads is too wild to believe."""
    believable_sizes: float = 2.0
    """A reading may leap by this many times the site's largest, as a lamp or a shower make it."""
    first_spread: float = 0.25
    """A new mote is first taken to wander by this share of its reading."""
    same_kind_factor: float = 30.0
    """Motes whose figures are within this factor of the site's are first taken to be of one kind."""
    least_scale: float = 1e-9
    """As a share of the level: less would drown in rounding."""
    first_memory: float = 10.0
    """A mote's first changes fade within half this many readings, since they may hold a glitch."""
    most_kept: float = 0.99
    """Later changes fade by this factor a reading, so that a scale follows the seasons."""
    most_surprise: float = 20.0
    """A squared change counts up to this many times the usual one, so that one jump sets no scale."""
    log_scale_error: float = 2.0
    """The error of the logarithm of a scale, times the root of the readings that it was learnt from."""
    most_log_growth: float = 0.5
    """Of a scale in one window. The first motes to see the sun are not a kind of their own."""
    range_deviations: float = 3.0
    """Standard deviations about the level, past which the model is wrong and the level moves."""
    level_slowness: float = 20
    """A level follows the readings this many times more slowly than the slowest layer forgets."""


CALIBRATION = CalibrationSettings()


@dataclass(eq=False)
class Calibration(Learnt):
    """A mote reads level + scale · (its part of the filter's field). Arrays are (M,)."""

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
        return self.readings >= CALIBRATION.settled_readings

    def is_absurd(self, batch: SampleBatch) -> Bools:
        """(K,): whose reading has leapt by more than any mote of the site reads, several times over."""
        last = np.where(self.readings > 0, np.where(self.last == 0, self.level, self.last), 0.0)
        leap: Floats = np.abs(batch.values[:, -1] - last[batch.motes])
        return leap > CALIBRATION.believable_sizes * float(np.abs(last).max())

    def forget_false_starts(self, batch: SampleBatch) -> Ints:
        """Make new again, and return, the unsettled motes whose last reading now proves absurd or blank."""
        motes, value = batch.motes, batch.values[:, -1]
        if not (young := (self.readings[motes] > 0) & ~self.settled[motes]).any():
            return motes[young]
        sizes, last = np.abs(self.last), self.last[motes]
        sizes[motes] = np.abs(value)
        absurd = np.abs(value - last) > CALIBRATION.believable_sizes * sizes.max()
        blank = (self.readings[motes] == 1) & (last == 0) & (value != 0)
        again: Ints = motes[young & (absurd | blank)]
        self.readings[again] = self.moved[again] = self.watched[again] = 0.0
        return again

    def guess_unheard(self, value: Floats, std: Floats) -> None:
        """Give motes that were never heard the median of the others' `value`, (M,), and a wide error bar.

        `std`, (M,), is the filter's error bar, in units of each mote's scale.
        """
        unheard, center, spread = self.unheard, 0.0, 0.0
        if len(others := value[~unheard]):
            center = float(np.median(others))
            spread = max(2 * others.std(), CALIBRATION.first_spread * abs(center))
        self.level[unheard] = center
        self.scale[unheard] = (spread if spread > _TINY else BLIND_SPREAD) / std[unheard]

    def start_motes(self, batch: SampleBatch, std: Floats) -> None:
        """Set the level and scale of K motes from their first reading. `std`, (K,), is as above.

        A mote of the site's usual kind takes the scale of its peers.
        """
        motes, value = batch.motes, batch.values[:, -1]
        self.level[motes] = value
        size = np.abs(value)
        usual = np.median(np.abs(np.concatenate([value, self.level[~self.unheard]])))
        factor = CALIBRATION.same_kind_factor
        alike = (size < factor * usual) & (usual < factor * size)
        spread = CALIBRATION.first_spread * np.where(alike, usual, size) + np.sqrt(batch.extra_variance)
        self.scale[motes] = np.where(spread > _TINY, spread / std, self.scale[motes])
        sizes = np.abs(self.level)
        if (peers := ~self.unheard & (sizes < factor * usual) & (usual < factor * sizes)).any():
            self.scale[motes[alike]] = np.median(self.scale[peers])

    def record(self, batch: SampleBatch, volatility: float) -> None:
        """Note how far these motes moved, against the common volatility, so that a storm favours none."""
        motes, value = batch.motes, batch.values[:, -1]
        again = self.readings[motes] > 0
        units = np.where(again, np.maximum(self.age_slots[motes], 1.0) / UNIT_SLOTS, 0.0)
        square = np.where(again, (value - self.last[motes]) ** 2 / volatility, 0.0)
        square = np.minimum(square, CALIBRATION.most_surprise * units * self.scale[motes] ** 2)
        kept = np.minimum(1 - 2 / (self.readings[motes] + CALIBRATION.first_memory), CALIBRATION.most_kept)
        self.moved[motes] = kept * self.moved[motes] + square
        self.watched[motes] = kept * self.watched[motes] + units
        self.last[motes], self.age_slots[motes] = value, 0.0
        self.readings[motes] += 1

    def follow_level(self, slowest: Floats, time_constants: float) -> Adjustment:
        """Move into the level the part of the filter's slowest block, (M,), that is due after this time."""
        part = slowest * np.maximum(
            min(time_constants, 1.0) / CALIBRATION.level_slowness, 1 / (self.readings + 1)
        )
        self.level += part * self.scale
        return Adjustment(shift=-part)

    def recentre(self, slowest: Floats, deviation: Floats) -> Adjustment:
        """Move into the level all that lies outside the model's range, which the filter would pull back."""
        limit = CALIBRATION.range_deviations * deviation
        part = slowest - slowest.clip(-limit, limit)
        self.level += part * self.scale
        return Adjustment(shift=-part)

    def rescale(self) -> Adjustment:
        """Fit the learnt scales to the changes so far."""
        moving = self.moved > 0
        learning = moving & np.isfinite(self.readings)
        growth = np.ones_like(self.scale)
        if not learning.any():
            return Adjustment()
        logs = np.log(self.moved[moving] / self.watched[moving]) / 2
        # A few changes give a rough figure, so a scale near the site's usual one is drawn to it.
        error = CALIBRATION.log_scale_error / np.sqrt(self.readings[moving])
        logs += (np.median(logs) - logs).clip(-error, error) - np.log(self.scale[moving])
        # What all motes share is the business of the common volatility.
        logs = (logs - np.median(logs)).clip(-CALIBRATION.most_log_growth, CALIBRATION.most_log_growth)
        fixed = ~learning[moving]
        growth[moving] = np.exp(logs - np.mean(logs[fixed] if fixed.any() else logs))
        least = (CALIBRATION.least_scale * np.abs(self.level) + _TINY) / self.scale
        growth = np.where(learning, np.maximum(growth, least), 1.0)
        self.scale *= growth
        return Adjustment(unit_growth=growth)
