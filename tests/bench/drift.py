"""Drift reports on real recordings, with drift added to every eighth mote and without.

The limit is also chosen with each recording left out, and the target is for those figures.
"""

import sys
from dataclasses import replace
from unittest import mock

import numpy as np

from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.faults import drift
from ehgw.fusion.tracker import Tracker
from ehgw.model.daily import DAY_S
from ehgw.model.source import SourceModel
from tests.bench._recordings import TUNED_ON, read_recording

SIZES = {"temperature": 2.0, "humidity": 10.0, "pm25": 40.0}
"""In °C, % and µg/m³. Each is tried, and twice as much."""
LIMITS = (3.0, 3.5, 4.0, 5.0)
FALSE_ALARM_COST = 20
"""Against a drift that is missed, since far more motes are sound."""
LEAST_FOUND, MOST_FALSE = 0.75, 0.02
MOST_DAYS, RAMP_DAYS, GRACE_DAYS, HEARD_EVERY = 24, 3, 2, 3


def estimates(table):
    """Of a site with no model, where each mote sends in every third slot; and who sent."""
    tracker, slots = Tracker(SourceModel.unknown(table.motes), table.step_s, 1, table.step_s), []
    for row, cells in enumerate(table.values):
        sent = np.flatnonzero(np.isfinite(cells) & (np.arange(len(cells)) % HEARD_EVERY == row % HEARD_EVERY))
        tracker.predict(table.step_s)
        slots.append((tracker.update([], Uplinks.fresh(sent, cells[sent])).value, sent))
    return slots


def reports(slots, step_s, limit):
    """The reported offsets, slots x motes."""
    everyone, offsets = np.arange(len(slots[0][0])), []
    watch = drift.DriftWatch.start(len(everyone))
    with mock.patch.object(drift, "DRIFT", replace(drift.DRIFT, deviations=limit)):
        for value, sent in slots:
            watch.advance(step_s)
            watch.watch(value, sent, [everyone])
            offsets.append(watch.offset.copy())
    return np.array(offsets)


def figures(name):
    """For each limit: the share of time in false reports, the shares found, and reported / true offset."""
    table = read_recording(name)
    stride = int(3600 / table.step_s) // HEARD_EVERY or 1
    rows = int(MOST_DAYS * DAY_S / table.step_s)
    table = table._replace(values=table.values[:rows:stride], step_s=table.step_s * stride)
    days = np.arange(len(table.values)) * table.step_s / DAY_S
    onset = min(max(0.55 * days[-1], 3), 14)
    ramp = np.clip((days - onset) / min(RAMP_DAYS, days[-1] - onset - 1), 0, 1)[:, None]
    end = np.searchsorted(days, onset + RAMP_DAYS + GRACE_DAYS)
    alive = np.flatnonzero(np.isfinite(table.values[:end][days[:end] > onset]).mean(axis=0) > 0.5)
    sizes = np.zeros(len(table.motes))
    sizes[alive[::8]] = SIZES[name.rpartition("_")[2]] * (-1) ** np.arange(len(alive[::8]))
    runs = [estimates(table._replace(values=table.values + times * ramp * sizes)) for times in range(3)]
    by_limit = []
    for limit in LIMITS:
        clean, *drifted = (reports(run, table.step_s, limit) for run in runs)
        shares = [each[:end, sizes != 0][days[:end] > onset] / sizes[sizes != 0] for each in drifted]
        found = [(each > 0).any(axis=0).mean() for each in shares]
        last = np.append(shares[0][-1], shares[1][-1] / 2)
        by_limit.append(
            [np.mean(clean[days > 4] != 0), *found, np.median(last[last > 0]) if last.any() else np.nan]
        )
    return by_limit


def show(label, row):
    print(f"{label:36}{row[0]:6.1%}{row[1]:7.0%}{row[2]:7.0%}{row[3]:9.2f}", flush=True)


def main():
    names = (*TUNED_ON, "stbernard_humidity")
    table = np.array([figures(name) for name in names])
    worth = table[..., 1:3].mean(axis=2) - FALSE_ALARM_COST * table[..., 0]
    chosen = (worth.sum(axis=0) - worth).argmax(axis=1)
    left_out = table[np.arange(len(names)), chosen]
    print(f"{'':36} false  found  twice  size/true")
    for name, limit, row in zip(names, chosen, left_out, strict=True):
        show(f"{name}, limit {LIMITS[limit]:g}", row)
    show("mean, each left out", mean := np.nanmean(left_out, axis=0))
    shipped = np.nanmean(table[:, LIMITS.index(drift.DRIFT.deviations)], axis=0)
    show(f"mean at the shipped limit of {drift.DRIFT.deviations:g}", shipped)
    print(f"targets: at most {MOST_FALSE:.0%} false, and {LEAST_FOUND:.0%} of the larger drifts found")
    return int(not all(row[0] <= MOST_FALSE and row[2] >= LEAST_FOUND for row in (mean, shipped)))


if __name__ == "__main__":
    sys.exit(main())
