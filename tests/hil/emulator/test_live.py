"""`run` and `capacity`, with the real daemon and a real broker."""

import json
import subprocess
import sys
import threading
from xml.etree import ElementTree

import psutil
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from ehgw.errors import EhgwError
from ehgw_hil.capacity import crowd
from ehgw_hil.cli.main import main
from ehgw_hil.live.own_site import own_site
from ehgw_hil.processes import free_port
from ehgw_hil.scenario.controls import CONTROLS
from ehgw_hil.scenario.loading import load_scenario
from ehgw_hil.scenario.stage import set_stage
from ehgw_hil.scoring.invariants import Invariant
from ehgw_hil.simulation import simulate, simulated_stage
from tests import needs

SMALL_SITE = {"source.motes": 6, "schedule.channels": 6, "schedule.speedup": 3000}


def hil(*words):
    call = [needs.SCRIPTS / "ehgw-hil", *map(str, words), "--json"]
    done = subprocess.run(call, capture_output=True, text=True, timeout=300)
    assert done.stdout, done.stderr
    return done.returncode, json.loads(done.stdout)


def failures(junit):
    cases = ElementTree.parse(junit).findall(".//testcase")
    assert len(cases) >= len(Invariant) - 1
    return [case.get("name") for case in cases if case.find("failure") is not None]


def test_a_run_of_sleeping_radios_writes_each_invariant_as_a_junit_case(tmp_path):
    junit = tmp_path / "run.xml"
    status, result = hil("run", "sleepy", "--set", "slots=10", "--set", "source.motes=8", "--junit", junit)
    assert (status, result["slots"], failures(junit)) == (0, 10, [])


def plain_board(port, mote):
    """A mote that shares nothing with the emulator."""
    base, subscribed = f"ehgw/greenhouse/mote/{mote}/", threading.Event()
    client = Client(CallbackAPIVersion.VERSION2)

    def obey(client, data, message):
        if message.topic.endswith("command"):
            command = json.loads(message.payload)
            values = [command["center"]] * command["samples"]
            client.publish(base + "samples", json.dumps({"slot": command["slot"], "values": values}))
        client.publish(base + "energy", '{"stored_j": 10}')

    client.on_connect = lambda *_: client.subscribe([(base + "command", 0), ("ehgw/greenhouse/estimate", 0)])
    client.on_subscribe, client.on_message = lambda *_: subscribed.set(), obey
    client.connect("127.0.0.1", port)
    client.loop_start()
    assert subscribed.wait(30)
    return client


@needs.mosquitto
def test_attaching_leaves_ids_to_real_boards_and_fails_for_one_that_is_silent(tmp_path):
    with own_site(load_scenario("greenhouse", SMALL_SITE)) as rig:
        board = plain_board(rig.broker.port, "m02")
        flags = ["--attach", rig.config, "--real", "m02,m03", "--junit", tmp_path / "run.xml"]
        status, result = hil("run", "greenhouse", "--set", "slots=15", *flags)
        board.disconnect()
        board.loop_stop()
        assert rig.daemon.running
    assert result["motes"] == 6
    assert result["real_motes"]["m02"]["used"] > 0
    assert result["real_motes"]["m03"] == {"commands": 0, "used": 0}
    assert result["broken"] == {Invariant.DELIVERY: "none of m03's were used, in 0 commands"}
    assert (status, failures(tmp_path / "run.xml")) == (1, [Invariant.DELIVERY])


@needs.mosquitto
@pytest.mark.soak
def test_a_gateway_that_remembers_an_earlier_run_is_not_blamed_for_it():
    with own_site(load_scenario("greenhouse", SMALL_SITE)) as rig:
        for initial_j in (10, 1):
            flags = ["--set", "slots=10", "--set", f"firmware.initial_j={initial_j}", "--attach", rig.config]
            status, result = hil("run", "greenhouse", *flags)
            assert (status, result["broken"]) == (0, {})


def test_attaching_says_when_there_is_no_broker_or_no_such_mote(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("ehgw_hil.cli.run.stop_on_signals", lambda: None)
    set_stage(load_scenario("greenhouse"), tmp_path, {"mqtt": {"host": "127.0.0.1", "port": free_port()}})
    for flags, status, words in (([], 1, "cannot reach the broker"), (["--real", "x"], 2, "has no mote 'x'")):
        assert main(["run", "greenhouse", "--attach", str(tmp_path / "gateway.toml"), *flags]) == status
        assert words in capsys.readouterr().err


def test_real_boards_need_a_broker_that_they_can_reach(capsys):
    assert main(["run", "greenhouse", "--real", "m01"]) == 2
    assert "--attach" in capsys.readouterr().err


def test_a_gateway_that_dies_ends_the_run_with_its_log():
    with own_site(load_scenario("greenhouse", SMALL_SITE)) as rig:
        rehearsal = rig.rehearse()
        psutil.Process(rig.daemon.pid).kill()
        with pytest.raises(EhgwError, match=r"(?s)has stopped.*started"):
            rehearsal.play()


@pytest.mark.skipif(sys.platform != "linux", reason="CPU and memory come from /proc")
@pytest.mark.soak
def test_capacity_finds_a_slot_length_for_a_small_site():
    status, (result,) = hil("capacity", "--motes", "10")
    assert (status, result["motes"], result["channels"]) == (0, 10, 1)
    assert result["slot_s"] >= 0.02
    assert result["cpu_share"] > 0
    assert result["resident_mb"] > 10


def test_the_site_that_capacity_tries_pays_its_radios_costs_and_never_runs_dry():
    draws_w = {}
    for control in CONTROLS:
        result = simulate(simulated_stage(crowd(20, 10.0, 40, control, "sx1276-sf7"))).tally()
        assert result.packets >= 30
        draws_w[control] = result.spent_j / 20 / 400
    assert draws_w["command"] > 0.038 * 0.9 > 100 * draws_w["rule"] > 100 * draws_w["none"]
