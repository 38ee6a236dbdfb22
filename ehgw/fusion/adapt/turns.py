"""Keeps track of who was heard when, so that no mote is left out for good."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored


@dataclass(frozen=True)
class TurnSettings:
    """A round is as many readings as the site has motes."""

    overdue_rounds: float = 3.0
    """A mote that has waited this long claims the average variance."""
    overdue_rounds_unknown: float = 1.4
    """The same with no history, where it says little that a mote has been quiet so far."""
    most_claim: float = 4.0
    """Times the average variance, or else the largest, so that a dead mote does not take over the plan."""
    witnesses: int = 3
    """With fewer readings in a slot, those of earlier slots help to tell a glitch from a jump."""


TURNS = TurnSettings()


@dataclass(eq=False)
class Turns(Learnt):
    waited: Floats = stored("waited")
    """(M,): how many readings of other motes came since each mote's last."""
    refused: Bools = stored("doubted")
    """(M,): whose last reading was set aside."""
    squared_deviation: Floats = stored("squared_deviation")
    """(M,): how far each mote's last reading fell from its forecast."""

    @classmethod
    def start(cls, motes: int) -> "Turns":
        return cls(np.zeros(motes), np.zeros(motes, dtype=np.bool_), np.zeros(motes))

    @property
    def absent(self) -> Bools:
        """(M,): who has missed several turns."""
        return self.waited > TURNS.overdue_rounds * len(self.waited)

    def record(self, motes: Ints, squared_deviation: Floats) -> float:
        """Note K readings' squared deviations; return the median of the latest motes', but at least 1.

        One odd mote may be at fault. When most are odd together, it is the field that moved.
        """
        self.waited += len(motes)
        self.waited[motes] = 0
        self.squared_deviation[motes] = squared_deviation
        latest = np.argsort(self.waited, kind="stable")[: max(len(motes), TURNS.witnesses)]
        squares = np.sort(self.squared_deviation[latest])
        return max(float(squares[(len(squares) - 1) // 2]), 1.0) if len(squares) > 1 else 1.0

    def least_variance(self, variance: Floats, known: Bools) -> Floats:
        """(M,): the least variance that the planner should see of each mote.

        A mote that was quiet, or reads in a small unit, would never be worth a channel by its variance alone,
        and so nobody would learn that it had changed. As it falls overdue, it is made to look like the rest.
        """
        lateness = (
            self.waited
            / len(self.waited)
            / np.where(known, TURNS.overdue_rounds, TURNS.overdue_rounds_unknown)
        )
        mean = variance.mean()
        claim: Floats = np.minimum(mean * lateness**4, max(TURNS.most_claim * mean, variance.max()))
        return claim
