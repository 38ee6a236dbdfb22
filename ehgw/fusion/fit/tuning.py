"""What a fit is free to choose, and its choice by the error on held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from ehgw.fusion.blocks.fitting import joined_layer
from ehgw.fusion.fit.daily import fit_daily
from ehgw.fusion.fit.factors import FACTORS, long_run_layer, paper_prior
from ehgw.fusion.fit.layers import Caution, fit_dynamics
from ehgw.fusion.fit.validation import HeldOut, HeldOutError
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.blocks import Blocks
from ehgw.model.daily import DailyPattern
from ehgw.model.source import SourceModel


@dataclass(frozen=True)
class TuningSettings:
    """What a fit tries on held-out rows. The first of each is the default."""

    cautions: tuple[Caution, ...] = (
        Caution(0.002, 0.15, 0.25),
        Caution(0.001, 0.03, 0.0),
        Caution(0.04, 0.4, 0.6),
    )
    """For an ordinary history, a long and steady one, and a short or changeable one."""
    rise_rows: tuple[int, ...] = (4, 24)
    """Trends that last a few rows, or hours."""
    swings: tuple[float, ...] = (0.1, 0.0, 0.4)
    """See `Dynamics.swing`."""
    components: tuple[int, ...] = (3, 1, 2, 5, 8, 12, 20)
    """Of the paper's model."""
    clear_gain: float = 0.98
    """One validation is a noisy measure, so a choice must beat the best RMSE so far by this factor."""


TUNING = TuningSettings()


@dataclass(frozen=True)
class FitChoice:
    components: int
    caution: Caution | None
    """None gives the paper's model."""
    rise_rows: int = TUNING.rise_rows[0]
    swing: float = TUNING.swings[0]

    @classmethod
    def default(cls, motes: int, components: int | None, memory: bool) -> "FitChoice":
        return cls(components or min(TUNING.components[0], motes), TUNING.cautions[0] if memory else None)


@dataclass(frozen=True, eq=False)
class Training:
    """Rows with no empty cells, of motes that all vary."""

    motes: tuple[str, ...]
    values: Floats
    live: Bools
    """(R,): the rows outside outages."""
    step_s: float
    start_unix_s: float | None
    """Of the first row. Without it, no daily pattern is sought."""
    momentum: bool
    blocks: list[Ints]
    """The motes of each block of neighbours."""

    def first(self, rows: int) -> "Training":
        return replace(self, values=self.values[:rows], live=self.live[:rows])

    def model(self, choice: FitChoice) -> SourceModel:
        values = self.values[self.live]
        mean = values.mean(axis=0)
        model = SourceModel(self.motes, mean, paper_prior(values - mean, choice.components))
        if choice.caution is None:
            return model
        daily, rest = self._daily
        rise_rows = choice.rise_rows if self.momentum else None
        dynamics = fit_dynamics(
            np.diff(rest, axis=0)[self.live[1:]], self.step_s, choice.caution, rise_rows, self.blocks
        )
        rank = FACTORS.long_run_rank[not self.momentum]
        parts = [long_run_layer(values[:, motes] - mean[motes], rank) for motes in self.blocks]
        long_run = joined_layer(parts, Blocks(self.blocks))
        return replace(model, dynamics=replace(dynamics, swing=choice.swing, daily=daily, long_run=long_run))

    @cached_property
    def _daily(self) -> tuple[DailyPattern | None, Floats]:
        """The daily pattern, if there is one, and the values less it."""
        if self.start_unix_s is None:
            return None, self.values
        daily = fit_daily(self.values, self.live, self.step_s, self.start_unix_s)
        if daily is None:
            return None, self.values
        return daily, self.values - daily.along(self.start_unix_s, self.step_s, len(self.values))


def tune(
    training: Training,
    held_out: HeldOut,
    start: FitChoice,
    free_components: bool,
    channels: list[int],
    progress: Callable[[float], None],
) -> tuple[FitChoice, list[HeldOutError]]:
    """The best choice, one change at a time on the middle number of channels, and its error on each."""
    fitted = cache(training.model)

    @cache
    def score(choice: FitChoice, count: int) -> HeldOutError:
        model = fitted(replace(choice, swing=0.0))
        if model.dynamics:
            model = replace(model, dynamics=replace(model.dynamics, swing=choice.swing))
        return held_out.score(model, count)

    changes: list[Callable[[FitChoice], FitChoice]] = []
    if start.caution:
        changes += [partial(replace, caution=caution) for caution in TUNING.cautions]
        changes += [partial(replace, rise_rows=rows) for rows in TUNING.rise_rows if training.momentum]
        changes += [partial(replace, swing=swing) for swing in TUNING.swings]
    elif free_components:
        changes += [
            partial(replace, components=count) for count in TUNING.components if count < len(training.motes)
        ]
    best, middle = start, channels[len(channels) // 2]
    for done, change in enumerate(changes, 1):
        if score(change(best), middle).rmse < TUNING.clear_gain * score(best, middle).rmse:
            best = change(best)
        progress(done / (len(changes) + len(channels)))
    return best, [score(best, count) for count in channels]
