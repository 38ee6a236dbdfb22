import json
import os
import pty
import re
import signal
import socket
import subprocess
import sys
import time

import pytest

from ehgw.planning.strategies import ONLINE_STRATEGIES
from tests import needs
from tests.rig import MODEL, MOTES, PATIENCE_S, ehgw, wait_for


@needs.shared
@needs.mosquitto
def test_motes_written_apart_from_the_product_find_it_right():
    call = [sys.executable, needs.SHARED / "probe.py", "basic", "--ehgw", needs.SCRIPTS / "ehgw"]
    done = subprocess.run(call, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("strategy", ONLINE_STRATEGIES)
def test_every_strategy_turns_reports_into_readings(rig, strategy):
    rig.configure(schedule={"strategy": strategy, "slot_s": 0.5})
    rig.start()
    estimate = rig.get_going()
    assert list(estimate["readings"]) == MOTES
    assert estimate["readings"][estimate["used"][0]]["value"] == pytest.approx(21.0, abs=0.2)


@pytest.mark.parametrize(("how", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_every_end_says_offline(rig, how, status):
    rig.start()
    assert rig.stop(how) == status


def test_a_stop_fuses_the_slot_in_flight(rig):
    rig.configure(schedule={"slot_s": 3.0})
    rig.start()
    rig.report("m0")
    rig.report("m1")
    slot = rig.next_message("command")["slot"]
    rig.stop()
    assert slot in [estimate["slot"] for estimate in rig.estimates]


def test_a_terminal_gets_logs_in_words(rig):
    ours, theirs = pty.openpty()
    daemon = subprocess.Popen([sys.executable, "-m", "ehgw", "run", "--config", rig.config], stderr=theirs)
    rig.callback(daemon.wait)
    rig.callback(daemon.kill)
    rig.await_status("online")
    first = os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert b"started" in first and not first.startswith(b"{")


@pytest.mark.parametrize("state_dir", ["state", "elsewhere"])
def test_a_second_daemon_exits_and_leaves_the_first_alone(rig, state_dir):
    rig.start()
    rig.configure(state_dir=state_dir)
    second = ehgw("run", "--config", rig.config)
    assert second.returncode == 1 and "already running" in second.stderr
    rig.get_going()
    assert len(rig.log("connected")) == 1


def test_sighup_changes_the_motes_and_the_schedule_and_keeps_the_ledger(rig):
    rig.start()
    rig.get_going(["m1"])
    (rig.folder / "model.json").write_text(json.dumps(MODEL | {"mean": [5.0, 21.0, 22.0, 23.0]}))
    rig.configure(mote_ids=["m1", "m0"], schedule={"slot_s": 0.3}, mqtt={"port": 1})
    rig.daemon.send_signal(signal.SIGHUP)
    estimate = rig.estimate(until=lambda estimate: len(estimate["readings"]) == 2)
    assert list(rig.commands[estimate["slot"]]) == ["m1"]
    assert estimate["readings"]["m0"]["value"] == pytest.approx(5.0)
    assert rig.log("these settings change only at a restart")[0]["keys"] == ["mqtt"]
    slots = [estimate["slot"] for estimate in rig.estimates]
    assert slots == sorted(set(slots))


@pytest.mark.parametrize("name", ["ehgw.toml", "model.json"])
def test_a_bad_reload_is_shown_until_one_succeeds_and_the_old_configuration_stays(rig, web, name):
    rig.start()
    good = (rig.folder / name).read_text()
    (rig.folder / name).write_text("= nonsense")
    rig.daemon.send_signal(signal.SIGHUP)
    (line,) = wait_for(lambda: rig.log("cannot reload; the old configuration stays"))
    assert name in line["cause"]
    rig.get_going()
    web.status(lambda status: any(name in each["cause"] for each in status["attention"]))
    web.health(200)
    (rig.folder / name).write_text(good)
    rig.daemon.send_signal(signal.SIGHUP)
    web.status(lambda status: "reload" not in [each["kind"] for each in status["attention"]])


def test_a_reload_survives_a_model_that_the_system_refuses_to_look_for(rig):
    rig.start()
    rig.configure(model="m" * 300)
    rig.daemon.send_signal(signal.SIGHUP)
    wait_for(lambda: rig.log("cannot reload; the old configuration stays"))
    rig.get_going()


def test_systemd_hears_of_readiness_health_reload_and_stopping_in_a_slot_of_an_hour(rig):
    rig.configure(schedule={"slot_s": 3600})
    rig.broker.stop()  # readiness does not wait for it
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0ehgw-test-{os.getpid()}")
        systemd.settimeout(PATIENCE_S)

        def news():
            while (message := systemd.recv(4096).decode()) == "WATCHDOG=1":
                pass
            return message

        daemon = rig.spawn({"NOTIFY_SOCKET": f"@ehgw-test-{os.getpid()}", "WATCHDOG_USEC": "200000"})
        assert re.fullmatch(
            "READY=1\nSTATUS=test: 4 motes on 2 channels; the broker .* does not answer", news()
        )
        assert [systemd.recv(4096) for _ in range(5)] == [b"WATCHDOG=1"] * 5
        rig.broker.start()
        while news() != "STATUS=test: 4 motes on 2 channels":
            pass
        rig.configure(schedule={"chanels": 3})
        daemon.send_signal(signal.SIGHUP)
        assert news().startswith("RELOADING=1\n")
        assert re.fullmatch("READY=1\nSTATUS=.*the reload failed.*chanels.*", news())
        daemon.terminate()
        assert news() == "STOPPING=1"
        assert daemon.wait(PATIENCE_S) == 0


@pytest.mark.parametrize("inherited", [False, True])
def test_the_journal_is_told_each_lines_priority(rig, inherited):
    rig.broker.stop()
    (log := rig.folder / "daemon.log").touch()
    rig.spawn({"JOURNAL_STREAM": f"{log.stat().st_dev}:{log.stat().st_ino + inherited}"})
    wait_for(lambda: "cannot reach" in log.read_text())
    starts = [line.partition("{")[0] for line in log.read_text().splitlines()]
    assert (starts[0], starts[-1]) == (("", "") if inherited else ("<6>", "<4>"))


def test_the_log_gives_the_pages_address(rig, web):
    rig.start()
    assert rig.log("serving the page")[0]["url"] == f"{web.url}/"


def test_slot_numbers_start_from_unix_time(rig):
    before = time.time()
    rig.start()
    assert before / 0.2 <= rig.estimate()["slot"] <= time.time() / 0.2 + 1


def test_the_default_daemon_loads_no_solver():
    code = (
        "import sys, ehgw.service.daemon, ehgw.service.http.server, ehgw.planning.plus.online;"
        "print({'scipy', 'osqp', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
