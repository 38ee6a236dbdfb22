"""Fusion at its largest: a fit of a million cells, 1,000 motes a slot, and a long run of a small site.

`python -m tests.bench.fusion [SLOTS]` sets the length of the long run.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import resource
import sys
import time
import tracemalloc

import numpy as np

from ehgw.files.model import format_model, parse_model
from ehgw.fusion.fit import fit_model
from ehgw.fusion.tracker import Observation
from ehgw.model.source import SourceModel
from tests.fusion.fields import draw, play, rms, room_model, tracker_for

MOTES, CHANNELS, SAMPLES = 1000, 50, 16
BLOCK_SLOTS = 10_000


def held_to(name, found, most, unit):
    print(f"{name:52}{found:8.3g} {unit:3} {found / most:5.2f} of the limit, {most:g}", flush=True)
    return found <= most


def fit_a_million_cells(motes, empty):
    model = room_model(motes)
    history = draw(model, 10**6 // motes)[1][:, 0]
    history[np.random.default_rng(0).random(history.shape) < empty] = np.nan
    started_s = time.process_time()
    fitted = fit_model(model.motes, history, 1.0).model
    return fitted, held_to(
        f"fit, {motes:,} motes, {empty:.0%} empty", time.process_time() - started_s, 60, "s"
    )


def run_a_large_site(name, model):
    readings, text = draw(room_model(MOTES), 100, SAMPLES)[1], format_model(model)

    def run(slots):
        tracker = tracker_for(parse_model(text, name), SAMPLES)
        started_s = time.process_time()
        for slot, values in enumerate(readings[:slots]):
            tracker.predict(1.0)
            asked = (slot * CHANNELS + np.arange(CHANNELS)) % MOTES
            tracker.update([Observation(mote, values[:, mote], 1e-4) for mote in asked])
        slot_ms = 1e3 * (time.process_time() - started_s) / slots
        return slot_ms, sum(array.nbytes for array in tracker.snapshot().values())

    slot_ms, snapshot_bytes = run(100)
    tracemalloc.start()
    run(45)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        held_to(f"1,000 motes, {name}: CPU a slot", slot_ms, 25, "ms"),
        held_to(f"1,000 motes, {name}: peak memory", peak_bytes / 1e6, 50, "MB"),
        held_to(f"1,000 motes, {name}: snapshot", snapshot_bytes / 1e6, 3, "MB"),
    ]


def run_for_long(slots):
    """One field, forwards and backwards, so that the first and the last pass can be compared."""
    model = room_model()
    readings, tracker = draw(model, BLOCK_SLOTS)[1], tracker_for(SourceModel.unknown(model.motes))
    errors, coverages = [], []
    for block in range(max(slots // BLOCK_SLOTS, 2)):
        run = play(tracker, readings[:: -1 if block % 2 else 1])
        errors.append(rms(run.error[1000:]))
        coverages.append(run.coverage())
    worst = max(abs(coverage - 0.95) for coverage in coverages)
    return [
        held_to(
            f"{len(errors) * BLOCK_SLOTS:,} slots: worst RMSE over the first",
            max(errors) / errors[0],
            1.1,
            "",
        ),
        held_to("the 95% interval's worst miss", 100 * worst, 2, "%"),
    ]


def main():
    _, small = fit_a_million_cells(50, 0.9)
    fitted, large = fit_a_million_cells(MOTES, 0.0)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    results = [small, large, held_to("fit: peak memory of the process", peak_mb, 500, "MB")]
    results += run_a_large_site("fitted", fitted)
    results += run_a_large_site("first day", SourceModel.unknown(fitted.motes))
    results += run_for_long(int(sys.argv[1]) if sys.argv[1:] else 3 * BLOCK_SLOTS)
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
