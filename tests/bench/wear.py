"""Bytes that the state store writes in a day, from its real commits of four simulated hours."""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from ehgw.gateway.events import SlotRecord
from ehgw.service.state.keeper import CHECKPOINT_S, COMMIT_S
from ehgw.service.state.rows import pack
from ehgw.service.state.saved import DatedCheckpoint
from ehgw.service.state.store import Store
from tests.gateway.harness import Harness

HOURS = 4
SITES = ((30, 4, 1, 60.0, 50), (30, 4, 16, 1.0, 400), (1000, 50, 16, 1.0, 6000))
"""Motes, channels, samples a slot, `slot_s`, and the target: the most MB written a day."""


def after_some_slots(motes, channels, samples):
    """A slot's record and a checkpoint, of a site that fuses with memory."""
    rng, ids = np.random.default_rng(0), [f"m{i}" for i in range(motes)]
    core = Harness(
        model=None,
        mote_ids=ids,
        schedule={"channels": channels, "samples_per_slot": samples, "strategy": "ss-eh-plus"},
    )
    for _ in range(30):
        for mote in ids:
            core.report(mote, 5.0, boot=1, seq=core.slot, last_slot=core.slot)
        for mote in core.next_slot():
            core.answer(mote, *rng.normal(21, 0.1, samples))
    record = [event for event in core.events if isinstance(event, SlotRecord)][-1]
    return pack(record), DatedCheckpoint(core.gateway.checkpoint(), 0.0)


def main():
    print("motes  channels  samples  slot_s   written a day   history a day   checkpoint")
    missed = []
    for motes, channels, samples, slot_s, most_mb in SITES:
        row, learnt = after_some_slots(motes, channels, samples)
        commit_s = max(COMMIT_S[1], slot_s)
        with tempfile.TemporaryDirectory() as folder, closing(Store(Path(folder), 1e12)) as store:
            store.commit(0, learnt=learnt)
            store.close()
            empty, before = store.path.stat().st_size, psutil.Process().io_counters().write_chars
            for commit in range(round(HOURS * 3600 / commit_s)):
                due = commit * commit_s % CHECKPOINT_S[1] == 0
                store.commit(commit, [row] * round(commit_s / slot_s), learnt if due else None)
            store.close()
            written, grown = (
                psutil.Process().io_counters().write_chars - before,
                store.path.stat().st_size - empty,
            )
        mb_a_day = 24 / HOURS / 1e6
        print(
            f"{motes:5} {channels:9} {samples:8} {slot_s:7g} {written * mb_a_day:12.0f} MB "
            f"{grown * mb_a_day:12.1f} MB {len(learnt.checkpoint.to_bytes()) / 1e6:9.2f} MB"
        )
        if not 0 < written * mb_a_day <= most_mb:
            missed.append(f"MISSED: {motes} motes on slots of {slot_s:g} s should write at most {most_mb} MB")
    print("\n".join(missed) or "Every target holds.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
