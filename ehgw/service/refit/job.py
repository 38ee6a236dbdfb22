"""One try at a new model, as a process: it reads a `Job`, and writes a `RefitOutcome` or None.

A process of its own holds no lock that a slot waits for, and gives all its memory back.
"""

import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ehgw.fusion.refit import RefitOutcome, slots_to_use, try_refit
from ehgw.model.arrays import Floats
from ehgw.model.source import SourceModel
from ehgw.service.state.curves import find_quantity, readings_in
from ehgw.service.state.history import read_slots


class Job(NamedTuple):
    folder: Path
    quantity: str
    model: SourceModel
    """The one in use."""
    slot_s: float
    speedup: float
    next_slot: int


def run(job: Job) -> RefitOutcome | None:
    readings, start_day_s = _latest_readings(job)
    return try_refit(job.model, readings, job.slot_s, start_day_s)


def _latest_readings(job: Job) -> tuple[Floats, float]:
    """The readings before `next_slot`, (T, M) with NaN where there was none, and the first row's `day_s`."""
    slots, column_of = slots_to_use(len(job.model.motes), job.slot_s), {}
    table, first_slot = np.full((slots, len(job.model.motes)), np.nan), job.next_slot - slots
    start_day_s, place_of = first_slot * job.slot_s, {mote: i for i, mote in enumerate(job.model.motes)}
    for record in read_slots(job.folder, latest=slots):
        if not (quantity := find_quantity(record, job.quantity)):
            continue
        if record.motes not in column_of:
            column_of[record.motes] = np.array([place_of.get(mote, -1) for mote in record.motes])
        motes, unix_s, values = readings_in(record, quantity)
        slots_ago = np.floor((record.unix_s - unix_s) * job.speedup / job.slot_s).clip(0, slots)
        rows, columns = record.slot - first_slot - slots_ago.astype(np.int64), column_of[record.motes][motes]
        inside = (rows >= 0) & (rows < slots) & (columns >= 0)
        table[rows[inside], columns[inside]] = values[inside]
        if job.speedup == 1:
            start_day_s = record.unix_s - (record.slot - first_slot) * job.slot_s
    empty = int(np.isfinite(table).any(axis=1).argmax())
    return table[empty:], start_day_s + empty * job.slot_s


def main() -> None:
    with suppress(OSError):  # short of memory, the kernel ends this and not the gateway
        Path("/proc/self/oom_score_adj").write_text("1000")
    with suppress(OSError):
        os.nice(19)
    pickle.dump(run(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
