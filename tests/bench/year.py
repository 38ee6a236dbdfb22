"""A simulated year of mixed faults and restarts: no invariant breaks, and memory and state level off."""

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


def main():
    changes = {"slots": 12 * MONTH_SLOTS, "schedule.slot_s": 86_400 / SLOTS_A_DAY, "radio.delay_s": 900}
    stage = simulated_stage(load_scenario("rough", changes))
    with tempfile.TemporaryDirectory() as folder:
        site = RestartableSite(stage, Path(folder), HISTORY_BYTES)
        by_month = live_a_year(site)
        site.store.close()
    print()
    print_summary(summary := site.trial.summary())
    restarts = RESTARTS_A_MONTH * (12 - len(UNBROKEN_MONTHS))
    print(f"{restarts} restarts; {time.process_time():.0f} s of CPU")

    missed = list(summary.broken)
    early, late = (
        [by_month[month] for month in months] for months in (UNBROKEN_MONTHS[:3], UNBROKEN_MONTHS[-3:])
    )
    for name in Sizes._fields:
        growth = max(getattr(each, name) for each in late) / max(getattr(each, name) for each in early)
        print(f"{name}: the last three unbroken months peak at {growth:.3f} times the first three")
        if growth > getattr(MOST_GROWTH, name):
            missed.append(f"{name} does not level off")
    print("\n".join(f"MISSED: {miss}" for miss in missed) or "Every target holds.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
