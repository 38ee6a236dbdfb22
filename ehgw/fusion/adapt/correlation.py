"""Learns which motes move together, from the changes in the tracker's own estimates."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.snapshot import Learnt, stored

_WINDOW_ROUNDS = 2.0
"""A window lasts until each mote could have been heard this often, so that its change is the field's."""
_LEAST_WINDOW_SLOTS = 8
_RANK = 12
_KEPT = 0.995
"""From one window to the next."""
_GUESS_WINDOWS = 10
"""The guess that all motes move alike counts for as much as this many windows."""
_GUESSED_SHARE = 0.3
_MOST_SHARED = 0.9
"""Estimates agree better than the motes do, since each is drawn from the others."""


@dataclass(eq=False)
class Correlation(Learnt):
    sketch: Floats = stored("sketch")
    """(M, r): sketch · sketchᵀ is the best part of rank r of the sum of the changes' outer products."""
    energy: Floats = stored("energy")
    """(M,): that sum's whole diagonal."""
    windows: Floats = stored("windows")
    """(M,): how many windows each mote took part in."""
    anchor: Floats = stored("anchor")
    """(M,): the estimate at the start of this window; NaN for a mote that had none."""
    tilt: float = stored("tilt", default=0.0)
    """The volatility's, as it stood when the last window closed."""
    slots: int = stored("slots", default=0)
    readings: int = stored("readings", default=0)
    """Both since the start of this window."""

    @classmethod
    def start(cls, motes: int) -> "Correlation":
        return cls(np.zeros((motes, _RANK)), np.zeros(motes), np.zeros(motes), np.full(motes, np.nan))

    def count(self, readings: int) -> bool:
        """Count a slot with this many readings, and return whether the window is full."""
        self.slots += 1
        self.readings += readings
        return self.slots >= _LEAST_WINDOW_SLOTS and self.readings >= _WINDOW_ROUNDS * len(self.anchor)

    def close_window(self, value: Floats, scale: Floats) -> None:
        change = np.nan_to_num((value - self.anchor) / scale)
        self.anchor, self.slots, self.readings = value, 0, 0
        if not change.any():
            return
        change /= np.abs(change).max()
        change /= np.sqrt(np.mean(change**2))  # a storm counts for no more than a calm
        stacked = np.column_stack([np.sqrt(_KEPT) * self.sketch, change])
        self.sketch = stacked @ np.linalg.eigh(stacked.T @ stacked)[1][:, 1:]
        self.energy = _KEPT * self.energy + change**2
        self.windows += change != 0

    def loadings(self) -> Floats:
        """(M, r + 1), with rows shorter than one: the shared part of a correlation matrix."""
        trust = self.windows / (self.windows + _GUESS_WINDOWS)
        learnt = self.sketch * np.sqrt(_MOST_SHARED * trust / self.energy.clip(min=1e-12))[:, None]
        return np.column_stack([learnt, np.sqrt(_GUESSED_SHARE * (1 - trust))])
