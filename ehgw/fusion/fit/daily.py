"""Finds what a history does every day."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats
from ehgw.model.daily import DAY_S, DailyPattern, waves


@dataclass(frozen=True)
class DailySettings:
    harmonics: int = 12
    """Down to waves of two hours. Quicker ones are mostly the accidents of a few days."""
    least_days: float = 1.9
    """A pattern can only be told from chance by its coming again."""
    finest_s: float = 600.0
    """Closer rows add nothing to such waves but work."""
    ridge: float = 1e-3
    """As a share of a wave's power. It keeps hours that the history never shows from running wild."""


DAILY = DailySettings()


def fit_daily(values: Floats, live: Bools, step_s: float, start_unix_s: float) -> DailyPattern | None:
    """The pattern in `values`, (R, M), from their `live` rows, (R,). None if they are too few to show one.

    The waves are fitted to the changes from row to row, which a slow drift does not disturb. Each harmonic
    is then shrunk by as much of its power as the scatter between the days explains (James and Stein).
    """
    stride = max(int(DAILY.finest_s / step_s), 1)
    values, live, step_s = values[::stride], live[::stride], step_s * stride
    rows = np.flatnonzero(live[1:] & live[:-1])
    harmonics, days = min(DAILY.harmonics, int(DAY_S / step_s - 1) // 2), len(rows) * step_s / DAY_S
    if harmonics < 1 or days < DAILY.least_days:
        return None
    times_s, changes = start_unix_s + rows * step_s, values[rows + 1] - values[rows]
    design = waves(times_s + step_s, harmonics) - waves(times_s, harmonics)
    gram = design.T @ design
    solver = np.linalg.solve(
        gram + DAILY.ridge * np.diag(gram.diagonal()) + 1e-9 * np.eye(len(gram)), design.T
    )
    amplitudes = solver @ changes
    left = changes - design @ amplitudes
    each_day = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows * step_s // DAY_S)) + 1)
    scatter = sum(np.square(solver[:, day] @ left[day]) for day in each_day) * days / (days - 1)
    weight = 1 / np.mean(changes**2, axis=0).clip(min=1e-100)
    chance, power = ((part @ weight).reshape(-1, 2).sum(axis=1) for part in (scatter, amplitudes**2))
    believed = (1 - chance / power.clip(min=1e-100)).clip(min=0)
    if not believed.any():
        return None
    return DailyPattern((amplitudes * believed.repeat(2)[:, None]).T[:, : 2 * believed.nonzero()[0][-1] + 2])
