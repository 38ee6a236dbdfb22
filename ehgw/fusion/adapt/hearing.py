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
    """What silence took off the filter's variance since then.

    A reading that ends a silence is a surprise by design. Against the variance that it would have had
    without the silence, its square is ordinary on average (Wald's identity), so it is judged by that.
    """

    @classmethod
    def start(cls, motes: int) -> "Hearing":
        return cls(np.full(motes, np.inf), np.zeros(motes))

    def ages(self, uplinks: Uplinks) -> tuple[Floats, Bools]:
        """Each uplink's age as a finite number, and whether it is the newest that is known of its mote."""
        age_s = np.where(np.isfinite(uplinks.age_s), uplinks.age_s, RETAINED_AGE_S)
        return age_s, (age_s == 0) | (age_s < self.age_s[uplinks.motes])

    def record(self, motes: Ints, age_s: Floats | float) -> None:
        self.age_s[motes], self.hinted_variance[motes] = age_s, 0.0
