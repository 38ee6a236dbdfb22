"""When a new rule is worth its downlink."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.pacing.settings import PACING
from ehgw.planning.pacing.terms import Pace, Rules


@dataclass(eq=False)
class Renewal(Learnt):
    """Each mote adds up what its offered rule loses against the wanted one, until that pays for a new one.

    So a rule that is far off is replaced at once, and one that is a little off after many uplinks.
    """

    regret: Floats = stored("regret")
    """(M,), in uplinks times the squared logarithm of the mismatch."""
    ahead: float = stored("ahead")
    """New rules beyond their share of the uplinks, for each mote."""

    @classmethod
    def start(cls, motes: int) -> Self:
        return cls(np.zeros(motes), -PACING.first_rules)

    def urgency(self, offered: Rules, wanted: Pace, slots: float) -> Floats:
        """Let so many slots pass; return each mote's regret over what a new rule needs, (M,): due from 1."""
        looser = np.log(wanted.rules.threshold / offered.threshold)
        off = np.nanmax(np.abs(looser), axis=1, initial=0.0)
        timed = np.isnan(looser).all(axis=1)
        later = np.abs(np.log(wanted.rules.interval_slots / offered.interval_slots))
        off = np.maximum(off, np.nan_to_num(np.where(timed, later, later / 3)))
        turned = PACING.trend_regret * np.abs(wanted.rules.trend - offered.trend).max(axis=1)
        loss = off**2 + turned**2 - PACING.deadband**2
        # A rule that is too tight sends faster than the wanted one would.
        rate = wanted.rate * np.exp(PACING.exponent * np.nanmax(looser, axis=1, initial=0.0))
        self.regret = np.maximum(self.regret + loss * np.minimum(rate, 1.0) * slots, 0.0)
        other_kind: Bools = (np.isnan(wanted.rules.threshold) != np.isnan(offered.threshold)).any(axis=1)
        needed = PACING.regret_uplinks * np.exp(max(self.ahead, 0.0) / PACING.rules_in_hand)
        return np.where(other_kind | np.isnan(offered.interval_slots), np.inf, self.regret / needed)

    def count(self, renewed: Ints, uplinks: float, motes: int) -> None:
        """These of so many rule motes were given a new rule, while all together sent so many uplinks."""
        self.regret[renewed] = 0.0
        # Neither the allowance for the first rules nor a long calm pays for a rush much later.
        fading = max(-self.ahead - PACING.rules_in_hand, 0.0) * min(uplinks / motes / 5, 1.0)
        self.ahead += (len(renewed) - PACING.rules_an_uplink * uplinks) / motes + fading
