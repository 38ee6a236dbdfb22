"""The true errors of the gateway's estimates and of polling in turn, on the same readings."""

import math
from collections.abc import Collection

import numpy as np

from ehgw.model.arrays import Floats
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.estimate import Estimate
from ehgw_hil.scoring.polling import Poller
from ehgw_hil.world.nature import moments
from ehgw_hil.world.source import Truth

_WARM_UP_SLOTS = 30
_Z_95 = 1.96
_SUMS = ("readings", "error", "polling_error", "variance", "covered", "slots", "source_error", "distortion")


class Scoreboard:
    """Scores the emulated motes' readings at each slot's last sample. A turn counts slots from the first."""

    def __init__(self, stage: Stage, emulated: Collection[str]) -> None:
        self.poller = Poller(stage)
        self.value = self.std = np.full(len(stage.site.motes), np.nan)
        """The latest estimate, (M,)."""
        self.rmse, self.polling_rmse, self.harvest_j = np.full((3, stage.slots), np.nan)
        """Slot by slot, (T,). The harvest is the average mote's."""
        self._stage, self._moments = stage, moments(stage)
        self._emulated = np.array([mote in emulated for mote in stage.site.motes])
        self._warm_up = min(_WARM_UP_SLOTS, stage.slots // 10)
        self._sums = dict.fromkeys(_SUMS, 0.0)

    def score(self, turn: int, estimate: Estimate) -> None:
        """Turns must rise. The poller also plays those that the gateway skipped."""
        while self.poller.slots <= turn:
            moment = next(self._moments)
            self.poller.step(moment)
        readings = [estimate["readings"][mote] for mote in self._stage.site.motes]
        self.value = np.array([reading["value"] for reading in readings])
        self.std = np.array([reading["std"] for reading in readings])

        actual = moment.truth.readings[-1]
        scored = self._emulated & np.isfinite(actual)
        error, std = (self.value - actual)[scored], self.std[scored]
        polling_error = (self.poller.held - actual)[scored]
        self.rmse[turn], self.polling_rmse[turn] = rms(error), rms(polling_error)
        self.harvest_j[turn] = moment.arrival_j.sum() / len(actual)
        if turn < self._warm_up:
            return
        sums = self._sums
        sums["readings"] += len(error)
        sums["error"] += error @ error
        sums["polling_error"] += polling_error @ polling_error
        sums["variance"] += std @ std
        sums["covered"] += np.count_nonzero(np.abs(error) <= _Z_95 * std)
        sums["slots"] += 1
        sums["distortion"] += estimate["distortion"]
        sums["source_error"] += self._source_error(estimate, moment.truth) if self._stage.exact else 0.0

    def mean(self, total: str, count: str = "readings") -> float | None:
        return float(self._sums[total] / self._sums[count]) if self._sums[count] else None

    def root_mean(self, total: str) -> float | None:
        mean = self.mean(total)
        return None if mean is None else math.sqrt(mean)

    def _source_error(self, estimate: Estimate, truth: Truth) -> float:
        """What `distortion` is the expectation of."""
        if truth.source is not None:
            return float(np.square(np.array(estimate["source"]) - truth.source).sum() / len(truth.source))
        return float(np.square(self.value - np.asarray(truth.field)).sum())


def rms(values: Floats) -> float:
    """The root mean square of those that are not NaN, if any."""
    values = values[~np.isnan(values)]
    return math.sqrt(values @ values / len(values)) if len(values) else math.nan
