"""Notices a sensor that drifts away from its neighbours, and says by how much."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ehgw.model.arrays import Floats, Ints
from ehgw.model.snapshot import Learnt, stored


@dataclass(frozen=True)
class DriftSettings:
    """Counts of time are in spells, over each of which a mote's estimates are averaged."""

    spell_s: float = 3 * 3600.0
    """Long enough to quiet a draught, short enough to see how a mote follows its neighbours through a day."""
    recent: int = 8
    """An offset is the mean over a whole day, so that sun on one mote is none."""
    kept: int = 112
    """Two weeks. Checkpoints hold this many."""
    least_past: int = 24
    """Three days, to know what is usual between two motes."""
    past_share: float = 0.6
    """Of the kept spells, the oldest show what is usual. The rest may already hold the drift's start."""
    neighbours: int = 5
    """Their median stands, even if two of them drift too."""
    least_neighbours: int = 2
    """Of two motes alone, nobody can say which one drifts."""
    deviations: float = 3.5
    """An offset is reported past this many times a mote's usual difference from its neighbours."""
    caution: float = 16.0
    """A short past understates that difference, so it is raised by this over the past's length."""
    ending_share: float = 0.6
    """Of that limit. A report ends only below this, so that it does not flicker."""
    longest_report: int = 224
    """Four weeks. Then the offset is taken as usual, as after a mote was moved."""


DRIFT = DriftSettings()


@dataclass(eq=False)
class DriftWatch(Learnt):
    """Arrays are (M,), in the readings' unit."""

    means: NDArray[np.float32] = stored("means")
    """(M, kept): each spell's mean estimate, oldest first. NaN where the mote was not heard for a day."""
    offset: Floats = stored("offset")
    """How much a drifting mote reads above what its neighbours imply; zero for any other."""
    reported: Ints = stored("reported")
    """For how many spells it has been drifting."""
    unheard_s: Floats = stored("unheard_s")
    total: Floats = stored("total")
    slots: int = stored("slots", default=0)
    elapsed_s: float = stored("elapsed_s", default=0.0)
    """The sum of the estimates, their number and the time, since this spell began."""

    @classmethod
    def start(cls, motes: int) -> "DriftWatch":
        means = np.full((motes, DRIFT.kept), np.nan, dtype=np.float32)
        return cls(means, np.zeros(motes), np.zeros(motes, np.int64), np.full(motes, np.inf), np.zeros(motes))

    def advance(self, elapsed_s: float) -> None:
        self.elapsed_s += elapsed_s
        self.unheard_s += elapsed_s

    def watch(self, value: Floats, heard: Ints, blocks: list[Ints]) -> None:
        """Take a slot's estimates, (M,), and who was heard. Neighbours are sought within each block."""
        self.total += value
        self.slots += 1
        self.unheard_s[heard] = 0.0
        if self.elapsed_s < DRIFT.spell_s:
            return
        alive = self.unheard_s < DRIFT.recent * DRIFT.spell_s
        self.means[:, :-1] = self.means[:, 1:]
        # Less the known offset, so that a drift never becomes what is usual.
        self.means[:, -1] = np.where(alive, self.total / self.slots - self.offset, np.nan).clip(-1e30, 1e30)
        self.total[:], self.slots, self.elapsed_s = 0.0, 0, 0.0
        for motes in blocks:
            self._judge(motes)

    def _judge(self, motes: Ints) -> None:
        further, usual = offsets(self.means[motes].astype(np.float64))
        before = self.offset[motes]
        limit = DRIFT.deviations * usual * np.where(before, DRIFT.ending_share, 1.0)
        drifting = np.abs(before + further) > limit
        self.reported[motes] = np.where(drifting, self.reported[motes] + 1, 0)
        self.offset[motes] = now = np.where(drifting, before + further, 0.0)
        self.means[motes, -DRIFT.recent :] += (before - now)[:, None]
        settled = motes[self.reported[motes] > DRIFT.longest_report]
        self.means[settled] += self.offset[settled, None]
        self.offset[settled], self.reported[settled] = 0.0, 0


def offsets(means: Floats) -> tuple[Floats, Floats]:
    """K motes' spells, (K, n), to how far each now lies above its neighbours, and its usual difference.

    Both are (K,). The usual difference is infinite for a mote of which nothing can be said.
    """
    offset, usual = np.zeros(len(means)), np.full(len(means), np.inf)
    means = means[:, np.isfinite(means).any(axis=0)]
    spells = max(int(DRIFT.past_share * means.shape[1]), DRIFT.least_past)
    past, recent = means[:, :spells], means[:, spells:][:, -DRIFT.recent :]
    able = (np.isfinite(past).sum(axis=1) >= DRIFT.least_past) & np.isfinite(recent).all(axis=1)
    if recent.shape[1] < DRIFT.recent or able.sum() <= DRIFT.least_neighbours:
        return offset, usual
    level = np.nanmean(past[able], axis=1, keepdims=True)
    past, recent = np.nan_to_num(past[able] - level), recent[able] - level
    nearest, gains = _nearest(past)
    then, now = (each - np.median(gains[..., None] * each[nearest], axis=1) for each in (past, recent))
    own = np.sqrt(np.mean(then**2, axis=1))
    own = np.maximum(own, np.median(own))
    offset[able] = now.mean(axis=1)
    unrest = np.median(np.sqrt(np.mean(now**2, axis=1)) / own.clip(min=1e-30))
    usual[able] = own * max(unrest, 1.0) * (1 + DRIFT.caution / spells)
    return offset, usual


def _nearest(past: Floats) -> tuple[Ints, Floats]:
    """Centred spells, (K, n), to the motes that each one follows best, and by what factors: (K, k) each."""
    products = past @ past.T
    gains = products / products.diagonal().clip(min=1e-60)
    explained = gains * products.clip(min=0)
    np.fill_diagonal(explained, -1.0)
    nearest = np.argsort(-explained, axis=1, kind="stable")[:, : min(DRIFT.neighbours, len(past) - 1)]
    return nearest, np.take_along_axis(gains, nearest, axis=1)
