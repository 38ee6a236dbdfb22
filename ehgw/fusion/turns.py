"""Keeps track of who was heard when, so that no mote is left out for good."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.learnt import Learnt

_OVERDUE_ROUNDS = 4.0


@dataclass(eq=False)
class Turns(Learnt):
    waited: Floats
    """(M,): how many readings of other motes came since each mote's last."""
    doubted: Bools
    """(M,): whose last reading was set aside."""

    def record(self, motes: Ints, wild: Bools) -> None:
        self.doubted[motes] = wild
        self.waited += len(motes)
        self.waited[motes] = 0

    def claim(self, variance: Floats) -> Floats:
        """(M,): the least variance that the planner should see of each mote.

        A mote that was quiet, or reads in a small unit, would never be worth a channel by its variance alone,
        and so nobody would learn that it had changed. As it falls overdue, it is made to look like the rest.
        """
        rounds = self.waited / len(self.waited)
        return float(variance.mean()) * np.minimum((rounds / _OVERDUE_ROUNDS) ** 4, 4.0)
