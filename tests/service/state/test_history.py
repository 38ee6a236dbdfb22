from contextlib import closing
from dataclasses import asdict, replace

import numpy as np

from ehgw.service.state.curves import read_curve
from ehgw.service.state.history import read_latest, read_slots
from ehgw.service.state.rows import pack
from ehgw.service.state.store import Store
from tests.gateway.harness import Harness
from tests.rig import MOTES
from tests.service.state.records import fill


def test_history_reads_back_across_a_change_of_motes(tmp_path):
    with closing(Store(tmp_path, 1e9)) as store:
        fill(store, range(450), ("a", "b"), unix_s=10.0)
        fill(store, range(450, 452), ("b", "c"), unix_s=20.0)
        assert [r.slot for r in read_slots(tmp_path, 10.0, 20.0)] == list(range(450))
        assert [r.slot for r in read_slots(tmp_path, 20.0)] == [450, 451]
        before, last = read_latest(tmp_path, 2)
        assert before.slot == 450
        assert (last.motes, last.power_w, last.quantities[0].samples[0].tolist()) == (
            ("b", "c"),
            {1: 0.5, 0: 0.25},
            [1.1, 2.2],
        )
        assert read_curve(tmp_path, "b", "value", 3).value.tolist() == [1 + 449 / 3, 450 / 3, 451 / 3]


def test_retention_bounds_the_file_whatever_the_clock_says_and_follows_a_lowered_limit(tmp_path):
    motes = tuple(f"m{i}" for i in range(100))
    for limit, batches in ((2e6, range(60)), (5e5, range(60, 63))):
        with closing(Store(tmp_path, limit)) as store:
            for batch in batches:
                fill(store, range(50 * batch, 50 * batch + 50), motes, unix_s=(-1) ** batch * 1e9)
        assert 0.8 * limit < store.path.stat().st_size < 1.25 * limit
        slots = [r.slot for r in read_slots(tmp_path)]
        assert slots == list(range(slots[0], 50 * batches.stop))


def test_all_of_a_slot_with_several_quantities_comes_back(tmp_path):
    core = Harness(
        model=None,
        mote_ids=MOTES,
        quantities={"temperature": {}, "humidity": {}},
        motes={"m3": {"control": "none"}},
    )
    core.report("m0", 5.0)
    core.next_slot()
    core.uplink("m3", {"humidity": 60.0}, earlier=[{"age_s": 3, "value": {"temperature": 19.0}}])
    core.send("m0", "samples", {"slot": core.slot, "values": {"temperature": [21.0], "humidity": [55.0]}})
    with closing(Store(tmp_path, 1e9)) as store:
        store.commit(0, [pack(core.record)])
    (found,) = read_slots(tmp_path)
    assert (found.uplinks, found.used, found.power_w) == (1, [0, 3], core.record.power_w)
    for now, was in zip(found.quantities, core.record.quantities, strict=True):
        assert was.samples and was.uplinks.values.size and was.guessed.any()
        np.testing.assert_equal(asdict(now), asdict(replace(was, std=was.std.astype(np.float32))))
