"""The settings of a fit, and their choice by the error on held-out rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ehgw.fusion.fit.factors import paper_prior
from ehgw.fusion.fit.layers import Caution, fit_dynamics
from ehgw.fusion.fit.rehearsal import HeldOut, Outlook
from ehgw.model.arrays import Bools, Floats
from ehgw.model.source import SourceModel

_CAUTIONS = (Caution(0.04, 0.25), Caution(0.002, 0.0), Caution(0.15, 0.6))
_RISE_ROWS = (4, 24)
_SWINGS = (0.15, 0.0, 0.5)
_COMPONENTS = (3, 1, 2, 5, 8, 12, 20)
"""The first of each is the default."""
_CLEAR_GAIN = 0.98
"""One rehearsal is a noisy measure, so a setting must beat the best so far by this factor."""


@dataclass(frozen=True)
class Settings:
    components: int
    caution: Caution | None
    """None gives the paper's model."""
    rise_rows: int = _RISE_ROWS[0]
    swing: float = _SWINGS[0]

    @classmethod
    def default(cls, motes: int, components: int | None, memory: bool) -> "Settings":
        return cls(components or min(_COMPONENTS[0], motes), _CAUTIONS[0] if memory else None)


@dataclass(frozen=True, eq=False)
class Training:
    """Rows with no empty cells, of motes that all vary."""

    motes: tuple[str, ...]
    values: Floats
    live: Bools
    """(R,): the rows outside outages."""
    step_s: float
    momentum: bool

    def first(self, rows: int) -> "Training":
        return replace(self, values=self.values[:rows], live=self.live[:rows])

    def model(self, settings: Settings) -> SourceModel:
        values = self.values[self.live]
        mean = values.mean(axis=0)
        model = SourceModel(self.motes, mean, paper_prior(values - mean, settings.components))
        if settings.caution is None:
            return model
        changes = np.diff(self.values, axis=0)[self.live[1:]]
        dynamics = fit_dynamics(
            changes, self.step_s, settings.caution, settings.rise_rows if self.momentum else None
        )
        return replace(model, dynamics=replace(dynamics, swing=settings.swing))


def tune(
    training: Training,
    held_out: HeldOut,
    start: Settings,
    free_components: bool,
    channels: list[int],
    progress: Callable[[float], None],
) -> tuple[Settings, list[Outlook]]:
    """Try one change at a time on the middle number of channels, and rehearse the winner on all of them."""
    fitted = cache(training.model)

    @cache
    def rehearse(settings: Settings, count: int) -> Outlook:
        model = fitted(replace(settings, swing=0.0))
        if model.dynamics:
            model = replace(model, dynamics=replace(model.dynamics, swing=settings.swing))
        return held_out.rehearse(model, count)

    changes: list[Callable[[Settings], Settings]] = []
    if start.caution:
        changes += [partial(replace, caution=caution) for caution in _CAUTIONS]
        changes += [partial(replace, rise_rows=rows) for rows in _RISE_ROWS if training.momentum]
        changes += [partial(replace, swing=swing) for swing in _SWINGS]
    elif free_components:
        changes += [
            partial(replace, components=count) for count in _COMPONENTS if count < len(training.motes)
        ]
    best, middle = start, channels[len(channels) // 2]
    for done, change in enumerate(changes, 1):
        if rehearse(change(best), middle).rmse < _CLEAR_GAIN * rehearse(best, middle).rmse:
            best = change(best)
        progress(done / (len(changes) + len(channels)))
    return best, [rehearse(best, count) for count in channels]
