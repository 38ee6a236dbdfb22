import csv
import json

import numpy as np
import pytest

from tests.rig import MOTES, ehgw, wait_for


def exported(rig, *flags):
    done = ehgw("export", "--config", rig.config, *flags)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(done.stdout.splitlines()))


def test_a_time_range_of_a_running_daemon_matches_what_it_published(rig):
    rig.configure(model=None, mote_ids=["-1", "m1"])
    rig.start()
    rig.get_going(["-1"])
    estimates = [rig.estimate() for _ in range(4)]
    wait_for(lambda: any(record.slot >= estimates[-1]["slot"] for record in rig.history()))
    rows = exported(rig, "--from", estimates[1]["time"], "--to", estimates[3]["time"])
    assert [row["mote"] for row in rows] == ["'-1", "m1"] * 2
    for row, estimate in zip(rows[::2], estimates[1:3], strict=True):
        assert (row["time"], int(row["slot"])) == (estimate["time"], estimate["slot"])
        assert {key: float(row[key]) for key in ("value", "std")} == pytest.approx(estimate["readings"]["-1"])
        assert row["used"] == str(len(estimate["used"]))


def test_exported_samples_go_straight_into_fit(rig):
    rng, level = np.random.default_rng(0), dict(zip(MOTES, (10, 20, 30, 40), strict=True))
    rig.configure(
        model=None, mote_ids=MOTES, schedule={"slot_s": 0.05, "samples_per_slot": 3, "strategy": None}
    )
    rig.start()
    for mote in MOTES:
        rig.report(mote)
    for _ in range(120):
        rig.estimate(
            lambda mote, command: rig.obey(mote, command, rng.normal(level[mote], 0.5)), lambda e: e["used"]
        )
    rig.stop()
    assert exported(rig, "--samples", "--output", rig.folder / "samples.csv") == []
    done = ehgw("fit", rig.folder / "samples.csv", "--output", rig.folder / "fitted.json")
    assert done.returncode == 0, done.stderr
    model = json.loads((rig.folder / "fitted.json").read_text())
    assert dict(zip(model["motes"], model["mean"], strict=True)) == pytest.approx(level, abs=1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "does not exist"),
        (("--from", "yesterday"), "like 2026-03-01"),
        (("--from", "2026-02-01", "--to", "2026-01-01"), "before --to"),
    ],
)
def test_a_bad_request_is_explained_and_writes_nothing(tmp_path, flags, message):
    done = ehgw("export", "--state-dir", tmp_path, "--output", tmp_path / "out.csv", *flags)
    assert done.returncode == 2 and message in done.stderr
    assert list(tmp_path.iterdir()) == []
