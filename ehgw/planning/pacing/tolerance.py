"""The loosest threshold or timer under which fusion's error bar stays within a tolerance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.pacing.settings import PACING
from ehgw.planning.pacing.terms import Moves


@dataclass(eq=False)
class Reach(Learnt):
    """How far each error bar grows between uplinks. Arrays are (M, Q).

    It is measured on the published std, so the help of neighbours and the harm of loss are both in it.
    """

    variance: Floats = stored("variance")
    """The latest slot's, which is a gap's largest when the next slot ends the gap."""
    noise_variance: Floats = stored("noise_variance")
    of_threshold: Floats = stored("of_threshold")
    """Under a rule, the std that is seldom passed, as a share of the threshold."""
    growth: Floats = stored("growth")
    """Under a timer, the variance beyond the noise that a gap adds for each of its slots; zero if unknown."""

    @classmethod
    def start(cls, motes: int, quantities: int) -> Self:
        variance, noise_variance, growth = np.zeros((3, motes, quantities))
        return cls(variance, noise_variance, np.full((motes, quantities), PACING.first_reach), growth)

    def watch(self, variance: Floats, noise_variance: Floats, threshold: Floats, spans: float) -> None:
        """Take the variances after so many spans. `threshold` is NaN where no silence is being believed."""
        self.variance, self.noise_variance = variance, noise_variance
        above = (variance > (self.of_threshold * threshold) ** 2) - PACING.above_reach * np.isfinite(
            threshold
        )
        self.of_threshold = (self.of_threshold * np.exp(PACING.reach_step * spans * above)).clip(
            *PACING.reach_range
        )

    def learn(self, moves: Moves, change_variance: Floats) -> None:
        """Take the gaps that have just ended. `change_variance`, (M, Q), is that of one slot's change."""
        motes, variance = moves.motes, self.variance[moves.motes]
        lasted = moves.slots > 1.5
        grown = (variance - self.noise_variance[motes]) / np.maximum(moves.slots - 1, 1)
        seen = np.where(lasted, grown.clip(min=1e-60), change_variance[motes])
        self.growth[motes] = _follow(self.growth[motes], np.where(np.isfinite(moves.change), seen, np.nan))

    def threshold(self, tolerance: Floats) -> Floats:
        """(M, Q), for a tolerance of each quantity, (Q,)."""
        return tolerance / self.of_threshold

    def timer_rate(self, tolerance: Floats) -> Floats:
        """(M, Q): the uplinks a slot that a timer needs; NaN until a gap has been seen."""
        room = np.maximum(tolerance**2 - self.noise_variance, PACING.least_room * tolerance**2)
        return np.where(self.growth > 0, self.growth / room, np.nan)


def _follow(old: Floats, seen: Floats) -> Floats:
    """Move toward what was seen, by ratio and faster upward, so as to stay near the top of its range."""
    ratio = np.where(old > 0, seen / old.clip(min=1e-300), 1.0).clip(0.05, 20.0)
    rate = np.where(ratio > 1, PACING.growth_rates[1], PACING.growth_rates[0])
    return np.where(seen > 0, np.where(old > 0, old * ratio**rate, seen), old)
