"""When each mote was last heard, and how much its silence has been believed since."""

from dataclasses import dataclass

import numpy as np

from ehgw.fusion.evidence import Uplinks
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored

RETAINED_AGE_S = 86_400.0
"""A retained reading is of unknown age, and is taken to be this old."""


@dataclass(eq=False)
class Hearing(Learnt):
    """Arrays are (M,)."""

    age_s: Floats = stored("age_s")
    """Of the newest reading; infinite if there was none."""
    hinted_variance: Floats = stored("hinted_variance")
    """What silence took off the filter's variance since then, to be put back should the mote prove dead."""

    @classmethod
    def start(cls, motes: int) -> "Hearing":
        return cls(np.full(motes, np.inf), np.zeros(motes))

    def ages(self, uplinks: Uplinks) -> tuple[Floats, Bools]:
        """Each uplink's age as a finite number, and whether it is the newest that is known of its mote."""
        age_s = np.where(np.isfinite(uplinks.age_s), uplinks.age_s, RETAINED_AGE_S)
        return age_s, (age_s == 0) | (age_s < self.age_s[uplinks.motes])

    def record(self, motes: Ints, age_s: Floats | float) -> None:
        self.age_s[motes], self.hinted_variance[motes] = age_s, 0.0


@dataclass(eq=False)
class Crossings:
    """One slot's evidence on the volatility from motes that send when a threshold is crossed.

    Their readings are too surprising by design, and their silences too calm. Only the sum is fair.
    """

    excess: Floats
    """(M,): a reading's squared deviation, or the one expected of a silence, less 1."""
    readings: int = 0

    @classmethod
    def start(cls, motes: int) -> "Crossings":
        return cls(np.zeros(motes))

    def note(self, motes: Ints, innovations: Floats, covariance: Floats) -> None:
        """Take K readings, each held against all the others."""
        precision = np.linalg.inv(covariance)
        deviations = precision @ innovations / np.sqrt(precision.diagonal())
        self.excess[motes] = deviations**2 - 1
        self.readings += len(motes)

    def take(self) -> tuple[Floats, int]:
        """`excess` and `readings`, which start again from zero."""
        taken = self.excess, self.readings
        self.excess, self.readings = np.zeros_like(self.excess), 0
        return taken
