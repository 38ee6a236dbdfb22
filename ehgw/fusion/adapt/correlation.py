"""Learns which motes move together, from the changes in the tracker's own estimates."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats, Ints
from ehgw.model.snapshot import Learnt, stored


@dataclass(frozen=True)
class CorrelationSettings:
    window_rounds: float = 2.0
    """A window lasts until each mote could have been heard this often, so that its change is the field's."""
    least_window_slots: int = 8
    """A shorter change would be mostly noise."""
    rank: int = 12
    """Patterns kept: enough for a building, and cheap at any size. Checkpoints hold this many."""
    kept: float = 0.995
    """From one window to the next, so that correlations follow the seasons."""
    guess_windows: float = 10
    """The guess that all motes move alike counts for as much as this many windows."""
    guessed_share: float = 0.3
    """Of a mote's variance, the part that is first taken to be the whole site's."""
    most_shared: float = 0.9
    """Of a mote's variance. Estimates agree better than the motes do, since each is drawn from the others."""


CORRELATION = CorrelationSettings()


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
        return cls(
            np.zeros((motes, CORRELATION.rank)), np.zeros(motes), np.zeros(motes), np.full(motes, np.nan)
        )

    def forget(self, motes: Ints) -> None:
        self.sketch[motes] = self.energy[motes] = self.windows[motes] = 0.0
        self.anchor[motes] = np.nan

    def count(self, readings: int) -> bool:
        """Count a slot with this many readings, and return whether the window is full."""
        self.slots += 1
        self.readings += readings
        return (
            self.slots >= CORRELATION.least_window_slots
            and self.readings >= CORRELATION.window_rounds * len(self.anchor)
        )

    def close_window(self, value: Floats, scale: Floats) -> None:
        """Add the change of the estimates, (M,), since the last window, in units of `scale`."""
        change = np.nan_to_num((value - self.anchor) / scale)
        self.anchor, self.slots, self.readings = value, 0, 0
        if not change.any():
            return
        change /= np.abs(change).max()
        change /= np.sqrt(np.mean(change**2))  # a storm counts for no more than a calm
        stacked = np.column_stack([np.sqrt(CORRELATION.kept) * self.sketch, change])
        self.sketch = stacked @ np.linalg.eigh(stacked.T @ stacked)[1][:, 1:]
        self.energy = CORRELATION.kept * self.energy + change**2
        self.windows += change != 0

    def loadings(self) -> Floats:
        """(M, r + 1), with rows shorter than one: the shared part of a correlation matrix."""
        trust = self.windows / (self.windows + CORRELATION.guess_windows)
        learnt = self.sketch * np.sqrt(CORRELATION.most_shared * trust / self.energy.clip(min=1e-12))[:, None]
        return np.column_stack([learnt, np.sqrt(CORRELATION.guessed_share * (1 - trust))])
