"""A running site's own readings to a new model, which must predict held-out readings better than the old."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.fill import fill
from ehgw.fusion.fit import quick_fit
from ehgw.fusion.fit.gaps import merge_rows
from ehgw.fusion.tracker import Tracker
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.daily import DAY_S
from ehgw.model.source import SourceModel


@dataclass(frozen=True)
class RefitSettings:
    least_slots: int = 100
    """Between two tries, and before the first. Fewer leave too little to fit on and to judge by."""
    wait_s: tuple[float, float] = (DAY_S, 7 * DAY_S)
    """Between two tries. Less than a day has not seen the sun's round; a settled site changes slowly."""
    growth: float = 0.4
    """Within those limits, the wait as a share of the site's age: more than is held out."""
    longest_s: float = 28 * DAY_S
    """Of the history that is used, so that a model follows the seasons."""
    shortest_s: float = 3 * 3600.0
    """Where the limits below leave less history than this, a model would know too little to last a week."""
    most_slots: int = 100_000
    most_cells: int = 2_000_000
    """Slots times motes of that history: a fit then needs about 150 MB."""
    most_fit_rows: int = 4000
    """Slots are merged down to this many rows. More only take longer."""
    held_out_share: float = 0.25
    """Of the slots with readings: the last ones, on which the two models are compared."""
    most_judged_slots: int = 800
    """Held out, and also played before those so that both filters have settled."""
    least_readings: int = 100
    """Held out. Fewer cannot tell two models apart."""
    clear_gain: float = 0.98
    """The new mean error over the old, at most. A change of model costs what the filter had adapted."""
    parts: int = 2
    """The new model must win in each of so many stretches of the held-out readings, and not by one event."""


REFIT = RefitSettings()


@dataclass(frozen=True, eq=False)
class RefitOutcome:
    """A new model, and the RMSE with which it and the old one forecast the readings that were held out."""

    model: SourceModel
    rmse: float
    old_rmse: float
    readings: int
    is_better: bool


def wait_s(age_s: float, slot_s: float) -> float:
    """The site time from a try, made when the site was this old, to the next."""
    return max(float(np.clip(REFIT.growth * age_s, *REFIT.wait_s)), REFIT.least_slots * slot_s)


def slots_to_use(motes: int, slot_s: float) -> int:
    """How many of its latest slots a site of so many motes is refitted on. Zero if it is never refitted."""
    wanted = max(int(REFIT.longest_s / slot_s), REFIT.most_fit_rows // 10)
    slots = min(wanted, REFIT.most_slots, REFIT.most_cells // motes) if motes else 0
    return slots if slots * slot_s >= REFIT.shortest_s else 0


def can_be_refitted(configured: SourceModel, triggered: Bools) -> bool:
    """Not the paper's model, nor a fitted one where most motes, (M,), send when their reading has moved.

    Such readings are those that the model missed, so they would vote a good model out.
    """
    return bool(configured.dynamics) and not (triggered.mean() > 0.5 and configured.known.mean() > 0.5)


def try_refit(old: SourceModel, readings: Floats, slot_s: float, start_day_s: float) -> RefitOutcome | None:
    """Readings, (T, M) with NaN where a mote was not heard, to a trial; None if they are too few for one.

    The remainder of `start_day_s` by 86,400 is the first slot's time of day.
    """
    heard = np.flatnonzero(np.isfinite(readings).any(axis=1))
    held_out = min(int(REFIT.held_out_share * len(heard)), REFIT.most_judged_slots)
    if not held_out:
        return None
    fitted = _candidates(old.motes, readings[: heard[-held_out]], slot_s, start_day_s)
    models = [old, *fitted, *_with_daily_pattern(old, fitted[-1:])]
    played = heard[-held_out - REFIT.most_judged_slots :]
    errors = np.array([_forecast_errors(each, readings, played, slot_s, start_day_s) for each in models])
    errors = np.abs(errors[:, -held_out:]).reshape(len(models), -1)
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    return _judged(models, errors) if len(models) > 1 and errors.shape[1] >= REFIT.least_readings else None


def _judged(models: Sequence[SourceModel], errors: Floats) -> RefitOutcome:
    """The best of the models after the first, against the first, by their absolute errors, (models, n).

    A few spikes that no model foresees decide an RMSE, so that only must not rise. The mean error must fall.
    """
    mean, rmse = errors.mean(axis=1), np.sqrt(np.mean(errors**2, axis=1))
    best = 1 + int(mean[1:].argmin())
    steady = all(part.sum() > 0 for part in np.array_split(errors[0] - errors[best], REFIT.parts))
    is_better = steady and bool(mean[best] < REFIT.clear_gain * mean[0] and rmse[best] < rmse[0])
    return RefitOutcome(models[best], float(rmse[best]), float(rmse[0]), errors.shape[1], is_better)


def _candidates(
    motes: Sequence[str], readings: Floats, slot_s: float, start_day_s: float
) -> list[SourceModel]:
    """A fit of the readings, (T, M); and if most cells are empty, one of what hindsight makes of them.

    The first suits a rough field, and the second a smooth one. Hindsight invents no detail between two
    readings, so the second is fitted on about two rows for each reading.
    """
    stride = -(-len(readings) // REFIT.most_fit_rows)
    table, step_s = merge_rows(readings, stride), stride * slot_s
    models = [quick_fit(motes, table, step_s, start_day_s)]
    if every := int(table.size / np.isfinite(table).sum() / 2):
        smooth = fill(table, step_s, start_day_s, models[0])[0][::every]
        models.append(quick_fit(motes, smooth, every * step_s, start_day_s))
    return [each for each in models if each.known.any()]


def _with_daily_pattern(old: SourceModel, fitted: Sequence[SourceModel]) -> list[SourceModel]:
    """The old model with each new daily pattern, which is what a filter cannot learn by itself."""
    patterns = [each.dynamics.daily for each in fitted if each.dynamics and each.dynamics.daily]
    return [replace(old, dynamics=replace(old.dynamics, daily=each)) for each in patterns if old.dynamics]


def _forecast_errors(
    model: SourceModel, readings: Floats, slots: Ints, slot_s: float, start_day_s: float
) -> Floats:
    """For each of these slots, each reading less its forecast, (S, M). NaN where either is lacking."""
    tracker, errors = Tracker(model, slot_s, 1, slot_s), readings[slots]
    unheard = np.ones(len(model.motes), dtype=np.bool_)
    for row, slot, elapsed in zip(errors, slots, np.diff(slots, prepend=slots[0]), strict=True):
        forecast = tracker.predict(elapsed * slot_s, start_day_s + slot * slot_s)
        motes = np.flatnonzero(np.isfinite(row))
        tracker.update([], Uplinks.fresh(motes, row[motes]))
        row -= np.where(unheard, np.nan, forecast.center)
        unheard[motes] = False
    return errors
