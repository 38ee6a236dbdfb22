"""How fast each reading moves, and how well its last step foretells the next, learnt from uplinks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.pacing.settings import PACING
from ehgw.planning.pacing.terms import Moves


@dataclass(eq=False)
class Activity(Learnt):
    """The a with which a threshold δ is crossed a / δ^p times a slot: fading sums, each (M, Q).

    A gap between uplinks adds |reading − expected|^p to `moved` and its length to `slots`. Their ratio is
    the same whether a threshold or a timer ended the gaps.
    """

    moved: Floats = stored("moved")
    slots: Floats = stored("slots")

    @classmethod
    def start(cls, motes: int, quantities: int) -> Self:
        return cls(np.zeros((motes, quantities)), np.zeros((motes, quantities)))

    def assume(self, variance: Floats, span_slots: float) -> None:
        """Start the readings that were never watched from the variance of their change in a span, or NaN."""
        new = (self.slots == 0) & (variance > 0)
        self.moved[new] = PACING.model_spans * (PACING.model_scale**2 * variance[new]) ** (
            PACING.exponent / 2
        )
        self.slots[new] = PACING.model_spans * span_slots

    def learn(self, moves: Moves, usual: Floats, span_slots: float) -> None:
        """Add the gaps that have just ended, of motes whose activity so far is `usual`, (K, Q)."""
        moved, memory_slots = _movement(moves, usual), PACING.memory_spans * span_slots
        slots = np.where(np.isnan(moves.change), 0.0, moves.slots)
        kept = np.exp(-np.minimum(slots / memory_slots, 1 / PACING.least_memory_uplinks))
        self.moved[moves.motes] = kept * self.moved[moves.motes] + moved
        self.slots[moves.motes] = kept * self.slots[moves.motes] + slots

    def site_mean(self) -> Floats:
        """(Q,); zero until something has moved."""
        mean: Floats = self.moved.sum(axis=0) / self.slots.sum(axis=0).clip(min=1e-9)
        return mean

    def estimate(self, span_slots: float, quiet_slots: Floats | float = 0.0) -> Floats:
        """(M, Q), drawn toward the site's. A gap that is still open counts as time with no crossing."""
        pooled = PACING.pooled_spans * span_slots
        return (self.moved + pooled * self.site_mean()) / (self.slots + pooled + quiet_slots)


def _movement(moves: Moves, usual: Floats) -> Floats:
    """(K, Q): |reading − expected|^p, where an uplink is one crossing at most, however far it went."""
    power = PACING.exponent
    moved = np.nan_to_num(np.abs(moves.change - moves.trend * moves.step * moves.carried)) ** power
    crossings = np.nansum(moved / moves.threshold**power, axis=1, keepdims=True)
    most = np.where(usual > 0, PACING.most_surprise * usual * np.nan_to_num(moves.slots), np.inf)
    # A lost uplink was a crossing too, although the reading may since have come back.
    lost = moves.sent[:, None] - 1
    counted = moved * np.where(lost > 0, lost + np.minimum(crossings, 1.0), 1.0)
    counted /= np.where(lost > 0, crossings.clip(min=1e-9), np.maximum(crossings, 1.0))
    movement: Floats = np.where(np.isnan(moves.threshold), np.minimum(moved, most), counted)
    return movement


@dataclass(eq=False)
class Trend(Learnt):
    """The share of its last step that a reading carries on with: fading sums, each (M, Q).

    It is Σ w · change / Σ w · step · carried. The weight w is fixed when a gap begins, so it does not
    matter that a threshold chose when the gap ends.
    """

    came: Floats = stored("came")
    foretold: Floats = stored("foretold")

    @classmethod
    def start(cls, motes: int, quantities: int) -> Self:
        return cls(np.zeros((motes, quantities)), np.zeros((motes, quantities)))

    def learn(self, moves: Moves, typical: Floats) -> None:
        """`typical`, (K, Q), is the size of an ordinary step, so that small steps say little."""
        telling: Bools = np.isfinite(moves.change) & (moves.step != 0)
        weight = np.sign(moves.step) / np.where(telling, np.abs(moves.step) + typical, np.inf)
        most = 4 * (np.abs(moves.step) + typical)
        kept = 1 - telling / PACING.trend_uplinks
        came, foretold = np.nan_to_num([moves.change.clip(-most, most), moves.step * moves.carried])
        self.came[moves.motes] = kept * self.came[moves.motes] + weight * came
        self.foretold[moves.motes] = kept * self.foretold[moves.motes] + weight * foretold

    def estimate(self) -> Floats:
        """(M, Q), drawn toward the site's, and that toward zero."""
        pooled = PACING.pooled_trend_uplinks
        site = self.came.sum(axis=0) / (self.foretold.sum(axis=0) + pooled)
        trend: Floats = ((self.came + pooled * site) / (self.foretold + pooled)).clip(0.0, PACING.most_trend)
        return trend
