"""Faults of clocks, brokers and motes, against the real daemon and Mosquitto."""

import json
import signal
import time
from datetime import datetime

import numpy as np
import psutil
import pytest

from tests.rig import MOTES, packet, patched, wait_for

DAY_S = 86_400
WITH_A_STEPPED_CLOCK = patched(
    "import os; true_time = time.time",
    "time.time = lambda: true_time() + float(os.readlink(os.environ['CLOCK_STEP']))",
)
PLANNER = "from ehgw.planning.paper.window import WindowPolicy"


def unix_s(estimate):
    return datetime.fromisoformat(estimate["time"]).timestamp()


def drops(rig):
    return {line["reason"]: line for line in rig.log("dropped a message")}


def test_steps_of_the_wall_clock_change_neither_the_pace_nor_the_order_of_slots(rig):
    clock = rig.folder / "clock"

    def step(seconds):
        (rig.folder / "next").symlink_to(str(seconds))
        (rig.folder / "next").replace(clock)

    options = {"launcher": WITH_A_STEPPED_CLOCK, "env": {"CLOCK_STEP": str(clock)}}
    step(0)
    began_s = time.monotonic()
    rig.start(**options)
    for seconds in (0, 3 * DAY_S, -400 * DAY_S):
        step(seconds)
        rig.estimate(until=lambda estimate, s=seconds: abs(unix_s(estimate) - time.time() - s) < 3600)
    assert rig.estimates[-1]["slot"] - rig.estimates[0]["slot"] <= (time.monotonic() - began_s) / 0.2
    rig.stop(signal.SIGKILL)
    rig.start(**options)  # a Pi that boots in the past
    rig.get_going()
    assert (np.diff([estimate["slot"] for estimate in rig.estimates]) > 0).all()


def test_times_are_utc_in_a_zone_with_summer_time(rig):
    rig.start(env={"TZ": "NZST-12NZDT,M9.5.0,M4.1.0/3"})
    estimate = rig.estimate()
    assert estimate["time"].endswith("Z") and abs(unix_s(estimate) - time.time()) < 600


def test_a_retained_report_is_no_news(rig):
    rig.send("m0", "energy", {"stored_j": 1000.0}, retain=True, qos=1).wait_for_publish()
    rig.start()
    rig.get_going(["m1"])
    assert not any("m0" in commands for commands in rig.commands.values())
    wait_for(lambda: "retained" in drops(rig))


def test_a_first_copy_flagged_as_a_duplicate_is_kept(rig):
    rig.start()
    duplicate_at_qos_1 = 0b1010
    rig.raw_client().sendall(
        packet("ehgw/test/mote/m2/energy", b'{"stored_j":9}', duplicate_at_qos_1, b"\0\1")
    )
    assert rig.estimate(until=lambda estimate: estimate["used"])["used"] == ["m2"]


def test_garbage_is_dropped_by_reason_with_one_log_line_for_each(rig):
    rig.start()
    for _ in range(10):
        for payload in (b'{"stored_j": NaN}', b'{"stored_j": 1e999}', b'{"stor', b"\xff\x00"):
            rig.send("m0", "energy", payload)
            rig.send("m0", "samples", payload)
    rig.send("m0", "samples", b"{" * 3_000_000)
    assert rig.get_going(["m0"])["used"] == ["m0"]
    wait_for(lambda: "too_large" in drops(rig))
    assert {"invalid", "not_json", "bad_frame"} < set(drops(rig))
    assert len(rig.log("dropped a message")) == len(drops(rig))


def test_thousands_of_unknown_ids_take_no_memory(rig):
    rig.start()
    rig.get_going()
    daemon, stranger = psutil.Process(rig.daemon.pid), rig.raw_client()
    before = daemon.memory_info().rss
    for batch in range(20):
        names = (f"stranger-{batch}-{i}-{'x' * 40}" for i in range(900))
        stranger.sendall(
            b"".join(packet(f"ehgw/test/mote/{name}/energy", b'{"stored_j":1}') for name in names)
        )
        rig.estimate()
    rig.estimate(until=lambda estimate: estimate["used"])
    assert daemon.memory_info().rss - before < 3e6
    assert "unknown_mote" in drops(rig)


@pytest.mark.soak
def test_a_flooding_mote_is_shut_out_and_heard_again_when_it_stops(rig):
    rig.configure(schedule={"slot_s": 0.5})
    rig.start()
    with rig.flooding("m3"):
        assert wait_for(lambda: rig.log("shut out a flood"))[0]["sender"] == "m3"
        rig.estimate(until=lambda estimate: rig.report("m0") or "m0" in estimate["used"])
    rig.estimate(until=lambda estimate: rig.report("m3", 1e6) or "m3" in estimate["used"])


def test_of_900_reports_that_a_bridge_had_queued_the_newest_counts(rig):
    rig.start()
    reports = (json.dumps({"stored_j": 9.0 * (seq == 899), "boot": 1, "seq": seq}) for seq in range(900))
    rig.raw_client().sendall(b"".join(packet("ehgw/test/mote/m2/energy", each.encode()) for each in reports))
    assert rig.estimate(until=lambda estimate: estimate["used"])["used"] == ["m2"]


def test_a_broker_that_is_late_or_restarts_is_found(rig):
    rig.broker.stop()
    rig.spawn()
    wait_for(lambda: rig.log("cannot reach the broker"))
    for _ in range(2):
        rig.broker.start()
        rig.await_status("online")
        rig.estimate(until=lambda estimate: rig.report("m0") or estimate["used"])
        rig.broker.stop()
    rig.daemon.terminate()
    assert rig.daemon.wait(30) == 0


def test_no_commands_pile_up_behind_a_stalled_broker(rig):
    rig.configure(schedule={"slot_s": 0.1}, mote_defaults={"max_power_w": 0.01})
    rig.start()
    first = rig.get_going()["slot"]
    broker = psutil.Process(rig.broker.pid)
    broker.suspend()
    try:
        wait_for(lambda: any(record.slot > first + 40 for record in rig.history()))
    finally:
        broker.resume()
    stalled = [record for record in rig.history() if first + 20 < record.slot <= first + 40]
    assert stalled and not any(record.power_w for record in stalled)
    rig.estimate(until=lambda estimate: estimate["slot"] > first + 40 and estimate["used"])
    assert not any(rig.commands[record.slot] for record in stalled)


def test_a_frozen_process_skips_the_slots_that_it_missed(rig):
    rig.start()
    rig.get_going()
    rig.daemon.send_signal(signal.SIGSTOP)
    time.sleep(2)  # the fault itself
    thawed_slot = time.time() / 0.2
    rig.daemon.send_signal(signal.SIGCONT)
    rig.estimate(until=lambda estimate: estimate["slot"] > thawed_slot and estimate["used"])
    assert np.diff([estimate["slot"] for estimate in rig.estimates]).max() >= 8
    assert rig.log("skipped slots")


def test_a_daemon_that_is_always_late_still_reloads(rig):
    rig.start(launcher=patched(PLANNER, "WindowPolicy.learn = lambda *_: time.sleep(0.22)"))
    rig.estimate(until=lambda estimate: rig.report("m0") or estimate["missing"])
    rig.daemon.send_signal(signal.SIGHUP)
    rig.estimate(until=lambda _: rig.report("m0") or rig.log("reloaded"))


def test_commands_that_went_stale_while_they_were_planned_are_not_sent(rig):
    rig.start(launcher=patched(PLANNER, "WindowPolicy.learn = lambda *_: time.sleep(0.3)"))
    rig.report("m0")
    rig.estimate(until=lambda estimate: estimate["missing"])
    assert not rig.commands


@pytest.mark.parametrize("fault", ["time.sleep(3600)", "1 / 0"], ids=["hangs", "fails"])
def test_slots_get_the_closed_form_when_the_strategy_hangs_or_fails(rig, fault):
    rig.start(launcher=patched(PLANNER, f"WindowPolicy.decide = lambda *_: {fault}"))
    rig.get_going()
    assert rig.log("fell back to the closed form")
    assert rig.stop() == 0


def test_a_strategy_too_slow_for_the_site_still_fills_the_channels(rig):
    rng, motes = np.random.default_rng(0), [*MOTES, *(f"n{i}" for i in range(400))]
    model = {
        "format": 1,
        "motes": motes,
        "mean": [21.0] * len(motes),
        "coefficients": rng.normal(size=(len(motes), 40)).tolist(),
        "source_covariance": np.eye(40).tolist(),
        "noise_variance": 0.1,
    }
    (rig.folder / "model.json").write_text(json.dumps(model))
    rig.configure(schedule={"strategy": "jss-eh", "window": 200, "channels": 5})
    rig.start()
    for mote in motes:
        rig.report(mote)
    rig.estimate(
        until=lambda estimate: len(estimate["used"]) == 5 and rig.log("fell back to the closed form")
    )
