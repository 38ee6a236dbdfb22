"""A simulated year of faults and restarts, for solar commanded motes and for solar rule motes.

No invariant breaks, memory and state level off, and rules keep the budget with honest error bars.
Name a scenario to play only that: python -m tests.bench.year meadow
"""

import gc
import random
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from ehgw_hil.scenario.loading import load_scenario
from ehgw_hil.simulation import simulated_stage
from ehgw_hil.views.summary import print_summary
from tests.hil.emulator.restartable import RestartableSite

SLOTS_A_DAY = 48
MONTH_SLOTS = 365 * SLOTS_A_DAY // 12
RESTARTS_A_MONTH = 10
UNBROKEN_MONTHS = range(5, 12)
"""A restart would hide a leak, so these months have none."""
HISTORY_BYTES = 1e6
SCENARIOS = {"rough": {"radio.delay_s": 900}, "meadow": {"schedule.uplinks_per_hour": 10}}
MOST_BUDGET, LEAST_COVERAGE = 1.1, 0.9


class Sizes(NamedTuple):
    resident_mb: float
    python_blocks: float
    database_kb: float
    checkpoint_kb: float


MOST_GROWTH = Sizes(resident_mb=1.02, python_blocks=1.005, database_kb=1.02, checkpoint_kb=1.1)
"""One leaked object in four slots exceeds the limit on blocks. A checkpoint varies with open commands."""


def sizes(site):
    gc.collect()
    return Sizes(
        psutil.Process().memory_info().rss / 1e6,
        sys.getallocatedblocks(),
        site.store.path.stat().st_size / 1e3,
        len(site.gateway.checkpoint().to_bytes()) / 1e3,
    )


def live_a_year(site):
    chance, by_month = random.Random(1), {}
    print("month" + "".join(f"{name:>15}" for name in Sizes._fields))
    for month in range(1, 13):
        end = month * MONTH_SLOTS
        if month not in UNBROKEN_MONTHS:
            for slot in sorted(
                chance.sample(range(end - MONTH_SLOTS + 1, end, SLOTS_A_DAY), RESTARTS_A_MONTH)
            ):
                site.play(slot)
                site.restart(chance.uniform(0.1, 20), cleanly=chance.random() < 0.5)
        site.play(end)
        by_month[month] = sizes(site)
        print(f"{month:5}" + "".join(f"{size:15,.1f}" for size in by_month[month]), flush=True)
    return by_month


def misses(scenario):
    changes = {"slots": 12 * MONTH_SLOTS, "schedule.slot_s": 86_400 / SLOTS_A_DAY} | SCENARIOS[scenario]
    stage, start_s = simulated_stage(load_scenario(scenario, changes)), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        site = RestartableSite(stage, Path(folder), HISTORY_BYTES)
        by_month = live_a_year(site)
        site.store.close()
    print()
    print_summary(summary := site.trial.summary())
    restarts = RESTARTS_A_MONTH * (12 - len(UNBROKEN_MONTHS))
    print(f"{restarts} restarts; {time.process_time() - start_s:.0f} s of CPU")

    yield from summary.broken
    if (summary.budget_use or 0) > MOST_BUDGET:
        yield "the budget of uplinks is overspent"
    if (
        "rule" in summary.controls
        and min(each.coverage for each in summary.quantities.values()) < LEAST_COVERAGE
    ):
        yield "the error bars are too narrow"
    early, late = (
        [by_month[month] for month in months] for months in (UNBROKEN_MONTHS[:3], UNBROKEN_MONTHS[-3:])
    )
    for name in Sizes._fields:
        growth = max(getattr(each, name) for each in late) / max(getattr(each, name) for each in early)
        print(f"{name}: the last three unbroken months peak at {growth:.3f} times the first three")
        if growth > getattr(MOST_GROWTH, name):
            yield f"{name} does not level off"


def main():
    missed = [f"{scenario}: {miss}" for scenario in sys.argv[1:] or SCENARIOS for miss in misses(scenario)]
    print("\n".join(f"MISSED: {miss}" for miss in missed) or "Every target holds.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
