"""A site with no history, after a week of refitting itself, against one fitted on complete readings."""

import sys
from statistics import geometric_mean

import numpy as np

from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.fit import fit_model
from ehgw.fusion.refit import try_refit, wait_s
from ehgw.fusion.tracker import Tracker
from ehgw.model.daily import DAY_S
from ehgw.model.source import SourceModel
from tests.bench._recordings import OTHERS, TUNED_ON, read_recording

MOST_RATIO = 1.10
PAST_ROWS, SETTLING_ROWS, SCORED_ROWS = 3000, 50, 500


def rmse_from(scored_row, model, table, refit):
    """A tenth of the motes send in each slot, in turn. Also returns how many models were taken up."""
    _, values, step_s, start_s = table
    motes, turns = len(model.motes), max(round(len(model.motes) / 10), 2)
    rows = np.arange(len(values))[:, None] - scored_row  # so that every site hears the same scored readings
    heard = np.where((np.arange(motes) - turns * rows) % motes < turns, values, np.nan)
    tracker, errors, due_s, taken = Tracker(model, step_s, 1, step_s), values.copy(), wait_s(0, step_s), 0
    for row, cells in enumerate(heard):
        if refit and row <= scored_row and row * step_s >= due_s:
            due_s += wait_s(due_s, step_s)
            if (trial := try_refit(model, heard[:row], step_s, start_s)) and trial.is_better:
                learnt, model, taken = tracker.snapshot(), trial.model, taken + 1
                tracker = Tracker(model, step_s, 1, step_s)
                tracker.restore(learnt, np.arange(motes))
        tracker.predict(step_s, start_s + row * step_s)
        sent = np.flatnonzero(np.isfinite(cells))
        errors[row] -= tracker.update([], Uplinks.fresh(sent, cells[sent])).value
    return np.sqrt(np.nanmean(errors[scored_row:] ** 2)), taken


def ratios(name):
    """The error without refits and with them, over a fitted site's. A short recording gets fewer days."""
    table = read_recording(name)
    rows = len(table.values)
    week = min(int(7 * DAY_S / table.step_s), rows * 2 // 3)
    start = max(rows // 2, week)
    past, stop = table.rows(max(start - PAST_ROWS, 0), start), start + SCORED_ROWS
    model = fit_model(past.motes, past.values, past.step_s, start_unix_s=past.start_unix_s).model
    fitted = rmse_from(SETTLING_ROWS, model, table.rows(start - SETTLING_ROWS, stop), refit=False)[0]
    unknown, life = SourceModel.unknown(table.motes), table.rows(start - week, stop)
    (plain, _), (refitted, taken) = (rmse_from(week, unknown, life, refit) for refit in (False, True))
    print(
        f"{name:24}{week * table.step_s / DAY_S:5.1f}{plain / fitted:11.2f}{refitted / fitted:8.2f}{taken:8}",
        flush=True,
    )
    return plain / fitted, refitted / fitted


def main():
    print(f"{'RMSE / a fitted site':24} days  no refits  refits  models")
    holds = True
    for label, names in ("the eight", TUNED_ON), ("the others", OTHERS):
        plain, refitted = map(geometric_mean, zip(*map(ratios, names), strict=True))
        print(f"{label:29}{plain:11.2f}{refitted:8.2f}  target {MOST_RATIO}")
        holds &= refitted <= MOST_RATIO
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
