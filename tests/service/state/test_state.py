import random
import resource
import signal
import sqlite3
import time
import urllib.error
import urllib.request
from contextlib import closing

import numpy as np
import pytest

from ehgw.service.state import schema
from ehgw.service.state.rows import pack
from ehgw_hil.processes import free_port
from tests.rig import MOTES, ehgw, wait_for

COMMITTING_ALL_THE_TIME = """
import sys
from ehgw.service.system import signals
signals.hold()
from ehgw.cli.main import main
from ehgw.service.state import keeper
keeper._RESERVED_COMMITS *= 200
keeper.COMMIT_S = keeper.CHECKPOINT_S = 0.005, 0.005
sys.exit(main())
"""
ON_A_FULL_DISK = """
import resource, sys
from ehgw.cli.main import main
resource.setrlimit(resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
sys.exit(main())
"""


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


@pytest.mark.parametrize("seed", range(4))
def test_25_kills_at_random_moments_lose_nothing_committed_and_repeat_no_slot(rig, seed):
    rng, committed = random.Random(seed), []
    rig.configure(schedule={"slot_s": 2.0, "speedup": 100})  # so the clock is no help with slot numbers
    rig.start()
    rig.stop()
    for _ in range(25):
        began_s = time.monotonic()
        rig.start(launcher=("-c", COMMITTING_ALL_THE_TIME))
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


def serve_health(rig):
    listen = f"127.0.0.1:{free_port()}"
    rig.configure(http={"listen": listen})

    def health():
        try:
            return urllib.request.urlopen(f"http://{listen}/healthz").status
        except urllib.error.HTTPError as error:
            return error.status

    return health


def test_on_a_full_disk_slots_go_on_health_says_so_and_no_history_is_lost(rig):
    health = serve_health(rig)
    rig.start()
    resource.prlimit(rig.daemon.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    wait_for(lambda: health() == 503)
    slot = rig.get_going()["slot"]
    resource.prlimit(rig.daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    wait_for(lambda: health() == 200)
    wait_for(lambda: slot in [record.slot for record in rig.history()])


def test_a_state_dir_that_cannot_be_written_at_the_start_is_used_once_it_can(rig):
    health = serve_health(rig)
    rig.state.write_text("a file is in the way, even of root")
    rig.start()
    slot = rig.get_going()["slot"]
    assert health() == 503
    rig.state.unlink()
    wait_for(lambda: health() == 200)
    assert slot in [record.slot for record in rig.history()]


def test_a_start_on_a_full_disk_still_reads_the_state(rig):
    rig.configure(schedule={"slot_s": 20.0, "speedup": 100})  # so the clock is no help with slot numbers
    rig.start()
    rig.get_going()
    before = [rig.estimate()["slot"] for _ in range(5)][-1]
    rig.stop()
    rig.start(launcher=("-c", ON_A_FULL_DISK))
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
    assert max(rig.estimate()["used"] for _ in range(10)) == used
