import csv
import json
from datetime import datetime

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
    assert [row["mote"] for row in rows] == ["'-1"] * 2  # m1 has never been heard, so its values are guesses
    for row, estimate in zip(rows, estimates[1:3], strict=True):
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


def test_a_site_that_names_its_quantities_keeps_its_history_and_exports_uplinks(rig):
    rig.configure(model=None, mote_ids=["m0"], mote_defaults={"control": "none"})
    rig.start()
    rig.uplink("m0", 20.0)
    rig.estimate(until=lambda estimate: estimate["used"])
    rig.stop()
    rig.configure(quantities={"temperature": {}, "humidity": {}})
    rig.start()
    assert rig.estimate()["readings"]["m0"]["value"] == pytest.approx(20, abs=0.5)
    rig.uplink(
        "m0", {"temperature": 21.0, "humidity": 60.0}, earlier=[{"age_s": 3600, "value": {"humidity": 50.0}}]
    )
    last = rig.estimate(until=lambda estimate: estimate["used"])
    rig.stop()

    samples = sorted(exported(rig, "--samples"), key=lambda row: float(row["value"]))
    assert [(row["quantity"], row["value"]) for row in samples] == [
        ("temperature", "20.0"),
        ("temperature", "21.0"),
        ("humidity", "50.0"),
        ("humidity", "60.0"),
    ]
    earlier, latest = (datetime.fromisoformat(row["time"]).timestamp() for row in samples[2:])
    assert latest - earlier == pytest.approx(3600, abs=0.01)
    live, smooth = (exported(rig, "--quantity", "temperature", *flags) for flags in ((), ("--smooth",)))
    assert [row["used"] for row in live].count("1") == 2 and "quantity" not in live[0]
    assert [row["slot"] for row in smooth][-len(live) :] == [row["slot"] for row in live]
    assert len(exported(rig, "--smooth", "--from", last["time"])) == len(
        exported(rig, "--from", last["time"])
    )
    assert "only temperature, humidity" in ehgw("export", rig.config, "--quantity", "wind").stderr
