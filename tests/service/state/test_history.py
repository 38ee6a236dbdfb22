from contextlib import closing

from ehgw.service.state.curves import read_curve
from ehgw.service.state.history import read_latest, read_slots
from ehgw.service.state.store import Store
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
