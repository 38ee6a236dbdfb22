"""The true errors of the gateway's estimates and of polling in turn, on the same readings."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.estimate import PublishedEstimate
from ehgw_hil.scoring.polling import Poller
from ehgw_hil.scoring.settings import warm_up_slots
from ehgw_hil.world.draws import slot_draws
from ehgw_hil.world.source import Truth

_Z_95 = 1.96
_EVERYONE = slice(None)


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


class ErrorTotals:
    """One quantity's errors, mote by mote. Each figure is None until those motes have been scored."""

    def __init__(self, motes: int) -> None:
        self._count, self._squared, self._variance, self._covered = np.zeros((4, motes))

    def add(self, error: Floats, std: Floats) -> None:
        """Both are (M,). A NaN error is not scored."""
        scored = np.isfinite(error)
        self._count += scored
        self._squared[scored] += np.square(error[scored])
        self._variance[scored] += np.square(std[scored])
        self._covered += np.abs(error) <= _Z_95 * std

    def rmse(self, rows: list[int] | slice = _EVERYONE) -> float | None:
        return self._mean(self._squared, rows).root

    def expected_rmse(self) -> float | None:
        return self._mean(self._variance, _EVERYONE).root

    def coverage(self, rows: list[int] | slice = _EVERYONE) -> float | None:
        return self._mean(self._covered, rows).value

    def _mean(self, totals: Floats, rows: list[int] | slice) -> RunningMean:
        return RunningMean(float(totals[rows].sum()), int(self._count[rows].sum()))


class Scoreboard:
    """Scores the emulated motes' readings at each slot's last sample. A turn counts slots from the first.

    All but `errors` is of the first quantity.
    """

    def __init__(self, stage: Stage, emulated: Collection[str]) -> None:
        motes = stage.site.motes
        self.poller = Poller(stage)
        self.value = self.std = np.full(len(motes), np.nan)
        """The latest estimate, (M,)."""
        self.rmse, self.polling_rmse, self.harvest_j = np.full((3, stage.slots), np.nan)
        """Slot by slot, (T,). The harvest is the average mote's."""
        self.errors = [ErrorTotals(len(motes)) for _ in stage.sources]
        self.polling_squared_error = RunningMean()
        self.distortion, self.source_error = RunningMean(), RunningMean()
        self._stage, self._draws = stage, slot_draws(stage)
        self._emulated = np.array([mote in emulated for mote in motes])

    def score(self, turn: int, estimates: Mapping[int, PublishedEstimate]) -> None:
        """`estimates` are by the quantity's place. Turns must rise; the poller plays skipped ones too."""
        while self.poller.slots <= turn:
            draws = next(self._draws)
            self.poller.step(draws)
        counts = turn >= warm_up_slots(self._stage.slots)
        for place in sorted(estimates, reverse=True):
            self.value, self.std = self._arrays(estimates[place])
            actual = np.where(self._emulated, draws.truths[place].readings[-1], np.nan)
            if counts:
                self.errors[place].add(self.value - actual, self.std)

        polling_error = (self.poller.held - actual)[np.isfinite(actual)]
        self.rmse[turn], self.polling_rmse[turn] = rms(self.value - actual), rms(polling_error)
        self.harvest_j[turn] = draws.arrival_j.sum() / len(actual)
        if counts:
            self.polling_squared_error.add(float(polling_error @ polling_error), len(polling_error))
            self.distortion.add(estimates[0]["distortion"])
            if self._stage.exact:
                self.source_error.add(self._source_error(estimates[0], draws.truths[0]))

    def _arrays(self, estimate: PublishedEstimate) -> tuple[Floats, Floats]:
        """Values and error bars, (M,). NaN for a mote that does not measure the quantity."""
        readings = [estimate["readings"].get(mote) for mote in self._stage.site.motes]
        value, std = np.array(
            [(each["value"], each["std"]) if each else (np.nan, np.nan) for each in readings]
        ).T
        return value, std

    def _source_error(self, estimate: PublishedEstimate, truth: Truth) -> float:
        """What `distortion` is the expectation of."""
        if truth.source is not None:
            return float(np.square(np.array(estimate["source"]) - truth.source).sum() / len(truth.source))
        return float(np.nansum(np.square(self.value - np.asarray(truth.field))))


def rms(values: Floats) -> float:
    """The root mean square of those that are not NaN, if any."""
    values = values[~np.isnan(values)]
    return math.sqrt(values @ values / len(values)) if len(values) else math.nan
