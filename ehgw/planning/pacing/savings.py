"""What a fixed timer would have to send to give the error that the site has now."""

import numpy as np

from ehgw.model.arrays import Floats, Ints, Snapshot

_PERIODS = 2 ** np.arange(14)
"""The timers that are tried, in slots."""
_SAMPLE_MOTES = 128
"""A larger site is judged by so many, evenly spread."""
_MEMORY_S, _LEAST_MEMORY_SLOTS = 7 * 86_400.0, 1000
_LEAST_SLOTS = 50
"""Before this there is no answer."""


class TimerRival:
    """Plays timers of many periods on the site's own estimates, each holding the last value that it took.

    The site's error is taken from its error bars, since the truth is not known.
    """

    def __init__(self, motes: Ints, quantities: int, slot_s: float) -> None:
        self.motes = motes[:: len(motes) // _SAMPLE_MOTES + 1]
        self.memory_slots = max(_MEMORY_S / slot_s, _LEAST_MEMORY_SLOTS)
        self._held = np.full((len(_PERIODS), len(self.motes), quantities), np.nan)
        self._squares = np.zeros((2, len(_PERIODS), quantities))
        """Fading sums of the timers' squared errors, and of the site's over the same readings."""
        self._slots = 0

    def watch(self, value: Floats, variance: Floats) -> None:
        """Take a slot's estimates of `motes`, (S, Q); NaN where there is none worth the name."""
        due = (self._slots % _PERIODS == 0)[:, None, None] | np.isnan(self._held)
        self._held = np.where(due | np.isnan(value), value, self._held)
        self._squares *= 1 - 1 / self.memory_slots
        self._squares[0] += np.nansum((self._held - value) ** 2, axis=1)
        self._squares[1] += np.nansum(variance, axis=0)
        self._slots += 1

    def period_slots(self) -> float:
        """The longest period at which a timer's error is no larger, on average over quantities; or NaN."""
        timers, own = self._squares[..., self._squares[0, -1] > 0]
        if self._slots < _LEAST_SLOTS or not own.size:
            return np.nan
        ratio = np.maximum.accumulate((timers / own.clip(min=1e-300)).mean(axis=1))
        return float(np.interp(1.0, ratio, _PERIODS, right=np.nan))

    def snapshot(self) -> Snapshot:
        return {"squares": self._squares.copy(), "slots": np.array(self._slots)}

    def restore(self, snapshot: Snapshot) -> None:
        if "squares" in snapshot and snapshot["squares"].shape == self._squares.shape:
            self._squares, self._slots = snapshot["squares"].copy(), int(snapshot["slots"])
