"""Fusion with memory from 2,500 motes to 10,000: how its cost grows, and its error against holding."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
import tracemalloc
from dataclasses import replace
from statistics import geometric_mean

import numpy as np

from ehgw.fusion.fill import fill
from ehgw.fusion.fit import quick_fit
from ehgw.fusion.tracker import Tracker
from ehgw.model.network import Network
from ehgw.model.source import SourceModel
from tests.bench._recordings import OTHERS, TUNED_ON, read_recording
from tests.fusion.blocks.landscape import against_holding, landscape
from tests.fusion.fields import names
from tests.planning.plus.sites import PlannedSite

SMALL, LARGE = 2500, 10_000
MOST_GROWTH = 6
"""For four times the motes. A motes x motes array would make it sixteen."""
PAST_SLOTS, SLOTS, SKIPPED_SLOTS, CHANNELS = 150, 40, 10, 50
MOST_ERROR = {"fitted": 0.6, "no model": 1.0, "worst recording": 1.05}


def cost(work):
    """CPU seconds, the peak of traced megabytes, and the result."""
    tracemalloc.start()
    started_s, result = time.process_time(), work()
    figures = time.process_time() - started_s, tracemalloc.get_traced_memory()[1] / 1e6, result
    tracemalloc.stop()
    return figures


def plan(model, readings):
    """Ten decisions, each on a new prior."""
    tracker, motes = Tracker(model, 1.0, 1, 1.0), len(model.motes)
    against_holding(tracker, readings[:5], 4)
    site = PlannedSite(Network.ideal(motes, CHANNELS), tracker.predict(1.0).prior)
    for _ in range(10):
        situation = replace(site.situation(np.ones(motes)), prior=tracker.predict(1.0).prior)
        site.policy.learn(situation)
        site.pay(situation, site.policy.decide(situation))


def costs(motes):
    past, readings = np.split(landscape(motes, PAST_SLOTS + SLOTS), [PAST_SLOTS])
    gappy = np.where(np.random.default_rng(0).random(readings.shape) < 0.5, np.nan, readings)
    found = {"fit": cost(lambda: quick_fit(names(motes), past, 1.0, None))}
    fitted, unknown = found["fit"][2], SourceModel.unknown(names(motes))
    return found | {
        "fitted": cost(lambda: against_holding(Tracker(fitted, 1.0, 1, 1.0), readings, SKIPPED_SLOTS)),
        "no model": cost(lambda: against_holding(Tracker(unknown, 1.0, 1, 1.0), readings, SKIPPED_SLOTS)),
        "planning": cost(lambda: plan(fitted, readings)),
        "fill": cost(lambda: fill(gappy, 1.0, None, fitted)),
    }


def crowd_error(name, slots=100):
    """Against holding, with no model, where each mote plays a random stretch of a random real one."""
    values, random, columns = read_recording(name).values, np.random.default_rng(0), []
    while len(columns) < SMALL:
        stretch = values[random.integers(len(values) - slots) :][:slots, random.integers(values.shape[1])]
        columns += [stretch] if np.isfinite(stretch).all() else []
    tracker = Tracker(SourceModel.unknown(names(SMALL)), 1.0, 1, 1.0)
    return against_holding(tracker, np.transpose(columns), SKIPPED_SLOTS)


def main():
    small, large, holds = costs(SMALL), costs(LARGE), True
    for name, (cpu_s, peak_mb, _) in large.items():
        slower, larger = cpu_s / small[name][0], peak_mb / small[name][1]
        print(
            f"{name:9}{cpu_s:6.2f} s, {peak_mb:4.0f} MB: {slower:.1f} x the time, {larger:.1f} x the memory"
        )
        holds &= max(slower, larger) <= MOST_GROWTH
    print(f"That is for {LARGE // SMALL} times the motes; the target is {MOST_GROWTH}.")
    errors = {name: large[name][2] for name in ("fitted", "no model")}
    recordings = [crowd_error(name) for name in (*TUNED_ON, *OTHERS)]
    errors["worst recording"] = max(recordings)
    for name, (ratio, coverage) in errors.items():
        print(
            f"{name:16}{ratio:.2f} of holding (target {MOST_ERROR[name]}), 95% interval holds {coverage:.0%}"
        )
        holds &= ratio <= MOST_ERROR[name]
    mean = geometric_mean(ratio for ratio, _ in recordings)
    print(f"all recordings  {mean:.2f} of holding (target 1)")
    return int(not (holds and mean <= 1))


if __name__ == "__main__":
    sys.exit(main())
