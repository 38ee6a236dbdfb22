"""The true errors of the gateway's estimates and of polling in turn, on the same readings."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.estimate import PublishedEstimate
from ehgw_hil.scoring.polling import Poller
from ehgw_hil.scoring.settings import SCORING
from ehgw_hil.world.draws import slot_draws
from ehgw_hil.world.source import Truth

_Z_95 = 1.96


@dataclass(slots=True)
class RunningMean:
    """A running mean, which is None until it has been given something."""

    total: float = 0.0
    count: int = 0

    def add(self, total: float, count: int = 1) -> None:
        self.total += float(total)
        self.count += count

    @property
    def value(self) -> float | None:
        return self.total / self.count if self.count else None

    @property
    def root(self) -> float | None:
        return math.sqrt(self.total / self.count) if self.count else None


class Scoreboard:
    """Scores the emulated motes' readings at each slot's last sample. A turn counts slots from the first."""

    def __init__(self, stage: Stage, emulated: Collection[str]) -> None:
        self.poller = Poller(stage)
        self.value = self.std = np.full(len(stage.site.motes), np.nan)
        """The latest estimate, (M,)."""
        self.rmse, self.polling_rmse, self.harvest_j = np.full((3, stage.slots), np.nan)
        """Slot by slot, (T,). The harvest is the average mote's."""
        self._stage, self._draws = stage, slot_draws(stage)
        self._emulated = np.array([mote in emulated for mote in stage.site.motes])
        self._warm_up = min(SCORING.warm_up_slots, stage.slots // 10)
        self.squared_error, self.polling_squared_error = RunningMean(), RunningMean()
        self.variance, self.covered = RunningMean(), RunningMean()
        self.distortion, self.source_error = RunningMean(), RunningMean()

    def score(self, turn: int, estimate: PublishedEstimate) -> None:
        """Turns must rise. The poller also plays those that the gateway skipped."""
        while self.poller.slots <= turn:
            draws = next(self._draws)
            self.poller.step(draws)
        readings = [estimate["readings"][mote] for mote in self._stage.site.motes]
        self.value = np.array([reading["value"] for reading in readings])
        self.std = np.array([reading["std"] for reading in readings])

        actual = draws.truth.readings[-1]
        scored = self._emulated & np.isfinite(actual)
        error, std = (self.value - actual)[scored], self.std[scored]
        polling_error = (self.poller.held - actual)[scored]
        self.rmse[turn], self.polling_rmse[turn] = rms(error), rms(polling_error)
        self.harvest_j[turn] = draws.arrival_j.sum() / len(actual)
        if turn < self._warm_up:
            return
        count = len(error)
        self.squared_error.add(error @ error, count)
        self.polling_squared_error.add(polling_error @ polling_error, count)
        self.variance.add(std @ std, count)
        self.covered.add(np.sum(np.abs(error) <= _Z_95 * std), count)
        self.distortion.add(estimate["distortion"])
        if self._stage.exact:
            self.source_error.add(self._source_error(estimate, draws.truth))

    def _source_error(self, estimate: PublishedEstimate, truth: Truth) -> float:
        """What `distortion` is the expectation of."""
        if truth.source is not None:
            return float(np.square(np.array(estimate["source"]) - truth.source).sum() / len(truth.source))
        return float(np.square(self.value - np.asarray(truth.field)).sum())


def rms(values: Floats) -> float:
    """The root mean square of those that are not NaN, if any."""
    values = values[~np.isnan(values)]
    return math.sqrt(values @ values / len(values)) if len(values) else math.nan
