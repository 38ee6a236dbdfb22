"""Finds the time step that readings were taken at."""

from dataclasses import dataclass

import numpy as np

from ehgw.files.history.limits import MIN_STEP_S
from ehgw.files.history.series.series import Series
from ehgw.model.arrays import Floats

_ROUND_STEPS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600, 86_400])


@dataclass(frozen=True)
class StepSearchSettings:
    jitter: float = 0.25  # steps; a gap this near to a whole number of steps is on the beat
    outage_steps: int = 20  # a longer gap says nothing of the step
    on_beat: float = 0.9  # share of gaps; the rest may be restarts and stray rows
    near: float = 0.1  # share by which a gap may differ from a period, and a step from a round one
    periodic: float = 0.8  # share of a mote's gaps that a timer keeps, given some loss
    filled_by_timers: float = 0.9  # share of a tick's rows that motes on timers must fill
    filled_by_others: float = 0.2  # the same for motes that are asked in turn or send at will


_SETTINGS = StepSearchSettings()


def find_step_s(series: list[Series], row_unix_s: Floats) -> tuple[float, bool]:
    """The step, and whether the motes share one clock. `row_unix_s` has the times of a wide table's rows.

    Motes on one clock give its tick, however few of them read at each. Others give their own usual gap.
    """
    times_s, sharing = np.unique(np.concatenate([one.unix_s for one in series]), return_counts=True)
    gaps_s = _gaps_s(np.union1d(times_s, row_unix_s))
    own_gaps_s = np.concatenate([_gaps_s(one.unix_s) for one in series])
    if not len(own_gaps_s):
        own_gaps_s = gaps_s if len(gaps_s) else np.array([MIN_STEP_S])
    usual_s = float(np.quantile(own_gaps_s, 0.5, method="lower"))
    periodic = np.mean(np.abs(own_gaps_s / usual_s - 1) < _SETTINGS.near) > _SETTINGS.periodic
    staggered = periodic and not len(row_unix_s) and np.quantile(sharing, 0.05) <= 1
    if not staggered and (tick_s := _beat_s(gaps_s)):
        # Times that are merely rounded to the second are on a beat too, but leave most of its rows empty.
        filled = tick_s / np.minimum(gaps_s, usual_s).mean()
        if filled > (_SETTINGS.filled_by_timers if periodic else _SETTINGS.filled_by_others):
            return tick_s, True
    period_s = _beat_s(own_gaps_s) if periodic else None
    return period_s or _rounded_s(usual_s), False


def refined_step_s(gaps_s: Floats, steps: Floats) -> float:
    """The mean step of gaps that span known numbers of steps, with only the digits that jitter allows."""
    step_s = float(gaps_s.sum() / steps.sum())
    doubt_s = (4 * np.std(gaps_s - steps * step_s) + 1e-6) / steps.sum()
    roundings = (float(f"{step_s:.{digits}g}") for digits in range(1, 12))
    return next((near_s for near_s in roundings if abs(near_s - step_s) <= doubt_s), step_s)


def _gaps_s(unix_s: Floats) -> Floats:
    gaps_s = np.diff(unix_s)
    return gaps_s[gaps_s >= MIN_STEP_S / 2]


def _beat_s(gaps_s: Floats) -> float | None:
    """The step of which nearly all gaps are whole multiples, if there is one."""
    for share in (0.5, 0.1) if len(gaps_s) else ():
        ratios = gaps_s / np.quantile(gaps_s, share, method="lower")
        steps = np.rint(ratios)
        on_beat = (
            (np.abs(ratios - steps) < _SETTINGS.jitter) & (steps >= 1) & (steps <= _SETTINGS.outage_steps)
        )
        if on_beat.sum() >= _SETTINGS.on_beat * np.sum(steps <= _SETTINGS.outage_steps):
            return refined_step_s(gaps_s[on_beat], steps[on_beat])
    return None


def _rounded_s(step_s: float) -> float:
    near = _ROUND_STEPS_S[np.abs(_ROUND_STEPS_S / step_s - 1) < _SETTINGS.near]
    return float(near[0]) if len(near) else float(f"{step_s:.2g}")
