"""Counts the gateway's messages in the scored slots, and how late they came."""

from collections import Counter

import numpy as np

from ehgw.model.arrays import Floats


class Traffic:
    def __init__(self, slots: int) -> None:
        self.commands, self.used = Counter[str](), Counter[str]()
        """By mote. `used` counts the estimates that list it."""
        self.estimates = self.overdrawn = 0
        self._lag_s = np.full(slots, np.nan, np.float32)

    def note_message(self, turn: int, lag_s: float) -> None:
        """A message came this long after its slot's start."""
        if 0 <= turn < len(self._lag_s) and np.isnan(self._lag_s[turn]):
            self._lag_s[turn] = lag_s

    def lateness_s(self) -> Floats:
        """Of each slot's first message. Our own clock may have started late, so the earliest is on time."""
        lag_s: Floats = self._lag_s[np.isfinite(self._lag_s)].astype(float)
        return lag_s - float(lag_s.min(initial=0.0))
