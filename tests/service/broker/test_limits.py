"""Brokers that deny, hang up or drop, against the real daemon."""

import json
import os
import re
import signal
import socket

import pytest

from tests import needs
from tests.rig import PATIENCE_S, Rig, ehgw, wait_for
from tests.service.broker.faults import QUICK_BEATS, unhealthy

pytestmark = needs.mosquitto

TWENTY = [f"m{i}" for i in range(20)]
JUST_THE_RELEASED_TOPICS = """
topic write ehgw/test/status
topic write ehgw/test/estimate
topic write ehgw/test/mote/+/command
topic read ehgw/test/mote/+/energy
topic read ehgw/test/mote/+/samples
"""


@pytest.fixture
def rig(tmp_path, request):
    """Its broker has the test's parameter for settings; or else an ACL, which at first allows all."""
    write_acl(tmp_path, "topic ehgw/#")
    with Rig(tmp_path, getattr(request, "param", f"acl_file {tmp_path / 'acl'}")) as rig:
        rig.configure(mqtt={"username": "gateway"})
        yield rig


def write_acl(folder, lines):
    (folder / "acl").write_text(f"topic #\nuser gateway\n{lines}\n")


def set_acl(rig, lines):
    write_acl(rig.folder, lines)
    log = rig.folder / "broker/broker.log"
    reloads = log.read_text().count("Reloading")
    os.kill(rig.broker.pid, signal.SIGHUP)
    wait_for(lambda: log.read_text().count("Reloading") > reloads)


def faults_found(rig):
    return {line["reason"] for line in rig.log("found a fault")}


@pytest.mark.parametrize(
    "acl",
    ["topic write ehgw/#", "topic read ehgw/#", "topic write ehgw/#\ntopic read ehgw/+/status"],
    ids=["write only", "read only", "reads only the status"],
)
def test_an_acl_that_shuts_either_direction_is_named_until_it_is_mended(rig, web, acl):
    set_acl(rig, acl)
    rig.spawn(launcher=QUICK_BEATS)
    wait_for(lambda: rig.report("m0") or "access" in faults_found(rig))
    unhealthy(web, "ACL")
    set_acl(rig, "topic ehgw/#")
    web.health(200)


def test_an_acl_that_shuts_while_it_runs_is_noticed(rig, web):
    rig.start(launcher=QUICK_BEATS)
    rig.get_going()
    set_acl(rig, "topic write ehgw/#")
    unhealthy(web, "ACL")


@pytest.mark.parametrize(
    ("acl", "motes"),
    [(JUST_THE_RELEASED_TOPICS, ["m0"]), (JUST_THE_RELEASED_TOPICS + "topic ehgw/test/mote/#", [])],
    ids=["no topic both ways", "motes' topics both ways"],
)
def test_an_acl_from_before_the_heartbeat_stays_healthy(rig, web, acl, motes):
    set_acl(rig, acl)
    rig.start(launcher=QUICK_BEATS)
    if motes:
        rig.get_going(motes)
        for mote in motes:
            rig.estimate(until=lambda estimate, mote=mote: rig.report(mote, 0.0) or not estimate["used"])
    web.health(200)
    found = len(rig.log("found a fault"))
    for _ in range(8):
        rig.estimate()
    assert len(rig.log("found a fault")) == found and not rig.log("dropped a message")
    web.health(200)


@pytest.mark.parametrize("rig", ["retain_available false"], indirect=True)
def test_a_broker_without_retained_messages_works_and_is_named(rig, web):
    rig.start(launcher=QUICK_BEATS)
    rig.get_going()
    web.health(200)
    assert "no_retain" in faults_found(rig) and "retained" in str(web.json("/api/status"))
    assert rig.stop(signal.SIGKILL) == -signal.SIGKILL  # the will still says offline
    assert "retain: " in ehgw("check", rig.config, "--connect").stdout


@pytest.mark.parametrize("rig", ["max_packet_size 1024", "message_size_limit 1024"], indirect=True)
def test_a_broker_that_refuses_the_size_of_an_estimate_is_named_and_motes_are_still_served(rig, web):
    rig.configure(model=None, mote_ids=TWENTY, home_assistant={})
    rig.spawn(launcher=QUICK_BEATS)

    def a_mote_is_served():
        rig.report("m0")
        while not rig.inbox.empty():
            if (message := rig.inbox.get()).topic.endswith("/command"):
                rig.obey(message.topic.split("/")[-2], json.loads(message.payload), 21 + 1 / 3)
        return "packet_size" in faults_found(rig) and any(record.used for record in rig.history()[-3:])

    wait_for(a_mote_is_served)
    unhealthy(web, "size")
    assert len(rig.log("connected")) <= 4 and "no_retain" not in faults_found(rig)


@pytest.mark.parametrize("rig", ["max_packet_size 1024"], indirect=True)
def test_check_connect_names_a_size_that_the_broker_refuses(rig):
    assert ehgw("check", rig.config, "--connect").returncode == 0
    rig.configure(model=None, mote_ids=TWENTY)
    done = ehgw("check", rig.config, "--connect")
    assert done.returncode == 1 and re.search(r"size: .* hangs up on a message of \d{4} bytes", done.stderr)


@pytest.mark.parametrize(
    "answer",
    [b"\x20\x02\x00\x01", b"\x20\x02\x00\x03", b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9, b""],
    ids=["protocol version", "unavailable", "not MQTT", "nothing"],
)
def test_after_one_refused_connection_it_comes_back_when_the_broker_does(rig, answer):
    rig.broker.stop()
    rig.client.disconnect()
    with socket.create_server(("127.0.0.1", rig.broker.port)) as impostor:
        impostor.settimeout(PATIENCE_S)
        rig.spawn(launcher=QUICK_BEATS)
        connection, _ = impostor.accept()
    with connection:
        connection.recv(1024)
        connection.sendall(answer)
    wait_for(lambda: rig.log("the broker refused the connection"))
    rig.broker.start()
    rig.client = rig.connect({})
    rig.await_status("online")
    rig.get_going()
