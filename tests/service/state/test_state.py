import random
import resource
import signal
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest

from ehgw.gateway.checkpoint import Checkpoint
from ehgw.service.state import schema
from ehgw.service.state.rows import pack
from ehgw.service.state.store import Store
from tests.rig import MOTES, ehgw, patched, wait_for

COMMITTING_ALL_THE_TIME = patched(
    "from ehgw.service.state import keeper",
    "keeper._RESERVED_COMMITS *= 200",
    "keeper.COMMIT_S = keeper.CHECKPOINT_S = 0.005, 0.005",
)
ON_A_FULL_DISK = patched(
    "import resource", "resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))"
)


def test_a_restart_carries_on_with_the_stores_and_what_was_learnt(rig):
    rig.configure(model=None, mote_ids=MOTES, schedule={"strategy": "ss-eh-plus"})
    rig.start()
    rig.get_going()
    rig.estimate(
        until=lambda estimate: all(abs(r["value"] - 21) < 0.5 for r in estimate["readings"].values())
    )
    rig.stop()
    rig.configure(mote_ids=["new", *MOTES[1:]])
    rig.start()
    estimate = rig.estimate(on_command=lambda *_: None, until=lambda estimate: estimate["missing"])
    assert estimate["readings"]["m1"]["value"] == pytest.approx(21, abs=0.5)
    rig.stop()
    assert {record.motes for record in rig.history()} == {tuple(MOTES), ("new", *MOTES[1:])}


def test_after_a_crash_no_store_is_trusted_until_its_mote_reports(rig):
    rig.start()
    rig.get_going()
    rig.stop()
    rig.start()
    rig.estimate(until=lambda estimate: estimate["used"])
    rig.stop(signal.SIGKILL)
    rig.start()
    assert [rig.estimate()["used"] for _ in range(5)] == [[]] * 5
    assert rig.get_going(["m2"])["used"] == ["m2"]


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(4))
def test_25_kills_at_random_moments_lose_nothing_committed_and_repeat_no_slot(rig, seed):
    rng, committed = random.Random(seed), []
    rig.configure(schedule={"slot_s": 2.0, "speedup": 100})  # so the clock is no help with slot numbers
    rig.start()
    rig.stop()
    for _ in range(25):
        began_s = time.monotonic()
        rig.start(launcher=COMMITTING_ALL_THE_TIME)
        start_up_s = time.monotonic() - began_s
        for mote in MOTES:
            rig.report(mote)
        for _ in range(rng.randrange(8)):
            rig.estimate()
        history = [pack(record) for record in rig.history()]
        assert history[: len(committed)] == committed
        committed = history
        time.sleep(rng.uniform(0, 0.02))
        rig.stop(signal.SIGKILL)
        if rng.random() < 0.2:  # and one more, while it opens the state
            rig.spawn()
            time.sleep(start_up_s * rng.uniform(0.7, 1.0))
            rig.daemon.kill()
            rig.daemon.wait()
            rig.catch_up()
    assert [pack(record) for record in rig.history()][: len(committed)] == committed
    for slots in ([slot.row.slot for slot in committed], [estimate["slot"] for estimate in rig.estimates]):
        assert len(slots) > 20 and (np.diff(slots) > 0).all()
    assert not list(rig.state.glob("*damaged*"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data.replace(b"reserved_slot", b"reserv\xe5d_slot"),
    ],
    ids=["empty", "halved", "zeros", "first page"],
)
def test_a_damaged_file_is_set_aside_and_the_daemon_starts(rig, damage):
    rig.start()
    before = rig.get_going()["slot"]
    rig.stop()
    path = rig.state / "ehgw.db"
    path.write_bytes(damaged := damage(path.read_bytes()))
    (rig.state / "ehgw.db.damaged-1").write_text("an earlier one")
    rig.start()
    after = rig.get_going()["slot"]
    assert after > before
    assert (rig.state / "ehgw.db.damaged-2").read_bytes() == damaged
    assert (rig.state / "ehgw.db.damaged-1").read_text() == "an earlier one"
    wait_for(lambda: after in [record.slot for record in rig.history()])


@pytest.mark.parametrize("how", ["bits", "meaning"])
def test_a_checkpoint_that_cannot_be_used_is_set_aside_alone_and_named(rig, web, how):
    rig.start()
    rig.get_going()
    rig.stop()
    history = [pack(record) for record in rig.history()]
    with closing(sqlite3.connect(rig.state / "ehgw.db")) as database, database:
        (archive,) = database.execute("SELECT archive FROM checkpoint").fetchone()
        nonsense = Checkpoint(tuple(MOTES), {"cycle": {"site_s": np.zeros((2, 2))}}).to_bytes()
        archive = archive.replace(b"NUMPY", b"LUMPY") if how == "bits" else nonsense
        database.execute("UPDATE checkpoint SET archive = ?", (archive,))
    rig.start()
    rig.get_going()
    web.status(lambda status: "checkpoint_lost" in [each["kind"] for each in status["attention"]])
    rig.stop()
    assert [pack(record) for record in rig.history()][: len(history)] == history
    assert [(path.name, path.read_bytes()) for path in rig.state.glob("*damaged*")] == [
        ("checkpoint.damaged-1", archive)
    ]


def test_a_database_that_is_deleted_while_it_runs_is_missed_and_begun_anew(rig, web):
    rig.configure(schedule={"slot_s": 3600})  # so no slot's commit comes upon it
    rig.start()
    (rig.state / "ehgw.db").unlink()
    wait_for(lambda: "was deleted" in str(web.json("/api/status")["attention"]))
    wait_for(lambda: (rig.state / "ehgw.db").exists())
    rig.stop(signal.SIGKILL)
    assert rig.log("the state was deleted; starting a new file")
    assert Store(rig.state, 1e9).load().reserved_slot >= rig.log("started")[0]["slot"]


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_a_restart_on_long_slots_shows_the_last_readings_at_once_with_their_age(rig, web, end):
    rig.start()
    slot = rig.get_going(["m0"])["slot"]
    wait_for(lambda: any(record.slot >= slot for record in rig.history()))
    rig.stop(end)
    last = rig.history()[-1]
    rig.configure(schedule={"slot_s": 86_400})
    rig.start()
    status = web.json("/api/status")
    assert status["motes"][0]["value"] == pytest.approx(last.quantities[0].value[0])
    assert 0 <= status["estimate_ago_s"] <= time.time() - last.unix_s + 0.1


def test_state_from_a_newer_release_is_refused_and_left_untouched(rig):
    rig.start()
    rig.stop()
    path = rig.state / "ehgw.db"
    with closing(sqlite3.connect(path)) as database:
        database.execute(f"PRAGMA user_version = {schema.FORMAT + 1}")
    before = path.read_bytes()
    for command in ("run", "export"):
        assert list(rig.state.iterdir()) == [path]
        done = ehgw(command, "--config", rig.config)
        assert done.returncode == 2 and "newer ehgw" in done.stderr
    assert path.read_bytes() == before


def test_on_a_full_disk_slots_go_on_health_says_so_and_no_history_is_lost(rig, web):
    rig.start()
    resource.prlimit(rig.daemon.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    web.health(503)
    slot = rig.get_going()["slot"]
    resource.prlimit(rig.daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    web.health(200)
    wait_for(lambda: slot in [record.slot for record in rig.history()])


def test_a_state_dir_that_cannot_be_written_at_the_start_is_used_once_it_can(rig, web):
    rig.state.write_text("a file is in the way, even of root")
    rig.start()
    slot = rig.get_going()["slot"]
    web.health(503)
    rig.state.unlink()
    web.health(200)
    assert slot in [record.slot for record in rig.history()]


def test_a_start_on_a_full_disk_still_reads_the_state(rig):
    rig.configure(schedule={"slot_s": 20.0, "speedup": 100})  # so the clock is no help with slot numbers
    rig.start()
    rig.get_going()
    before = [rig.estimate()["slot"] for _ in range(5)][-1]
    rig.stop()
    rig.start(launcher=ON_A_FULL_DISK)
    assert rig.estimate()["slot"] > before


@pytest.mark.parametrize(("idle_w", "used"), [(0.0, ["m0"]), (1e-6, [])])
def test_after_a_reboot_of_the_machine_stores_that_drain_are_not_trusted(rig, idle_w, used):
    rig.configure(mote_defaults={"idle_w": idle_w})
    rig.start()
    rig.get_going(["m0"])
    rig.stop()
    with closing(sqlite3.connect(rig.state / "ehgw.db")) as database, database:
        database.execute("UPDATE checkpoint SET boot = 'an earlier one'")
    rig.start()
    if used:
        assert rig.estimate(until=lambda estimate: estimate["used"])["used"] == used
    else:
        assert not any(rig.commands[rig.estimate()["slot"]] for _ in range(5))
