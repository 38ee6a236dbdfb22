"""`ehgw-hil check-mote`, through a real broker."""

import subprocess
from xml.etree import ElementTree

import pytest
from paho.mqtt import subscribe

from ehgw_hil.broker import Broker
from ehgw_hil.cli.main import main
from ehgw_hil.conformance import broker_link
from ehgw_hil.processes import free_port
from tests import needs
from tests.certificates import certify
from tests.hil.firmware.driver import compiler, libmosquitto
from tests.hil.firmware.motes import documented_mote, linux_mote

pytestmark = needs.mosquitto

SLOT_S = 0.25
SLOWER_SLOTS_S = (SLOT_S, 1, 4)
"""The check keeps real time, and its verdict on a board that was held up is right. So slow slots follow."""


def check_mote(port, *flags):
    return main(
        ["check-mote", "m0", "--site", "test", *map(str, ["--port", port, "--slot-s", SLOT_S, *flags])]
    )


def skipped_on_passing(port, folder, *flags):
    flags = ["--junit", folder / "out.xml", *flags]
    assert any(check_mote(port, *flags, "--slot-s", slot_s) == 0 for slot_s in SLOWER_SLOTS_S)
    return [case.get("name") for case in ElementTree.parse(folder / "out.xml").findall(".//*[skipped]")]


def accounts(folder):
    """Broker settings with one user, `rig`, whose password is in the file `secret`."""
    (folder / "secret").write_text("open sesame\n")
    subprocess.run(["mosquitto_passwd", "-c", "-b", folder / "passwords", "rig", "open sesame"], check=True)
    return f"allow_anonymous false\npassword_file {folder / 'passwords'}\n"


def certificate(folder):
    """Broker settings for TLS, with `ca.crt` as the authority."""
    certify(folder, "ca")
    certify(folder, "broker", "ca", address="127.0.0.1")
    return f"certfile {folder / 'broker.crt'}\nkeyfile {folder / 'broker.key'}\n"


@compiler
@libmosquitto
@needs.programs("openssl", "mosquitto_passwd")
def test_the_linux_mote_passes_every_rule_over_tls_with_a_password(tmp_path):
    secret, ca = tmp_path / "secret", tmp_path / "ca.crt"
    with (
        Broker(tmp_path, settings=accounts(tmp_path) + certificate(tmp_path)) as broker,
        linux_mote(tmp_path, broker.port, "m0", "-u", "rig", "-P", secret, "-c", ca),
    ):
        flags = ["--username", "rig", "--password-file", secret, "--ca-file", ca]
        assert skipped_on_passing(broker.port, tmp_path, *flags) == []


@compiler
@libmosquitto
@pytest.mark.soak
def test_the_linux_rule_mote_passes_and_no_made_up_rule_is_left_on_the_broker(tmp_path):
    with Broker(tmp_path) as broker, linux_mote(tmp_path, broker.port, "m0", program="ehgw-rule-mote"):
        assert skipped_on_passing(broker.port, tmp_path) == [
            "sends when the threshold is crossed",
            "looks only every check_s",
            "carries a trend on",
        ]
        heard = subscribe.simple("ehgw/test/#", hostname="127.0.0.1", port=broker.port, msg_count=2)
    assert [message.topic for message in heard if message.retain] == ["ehgw/test/status"]


def test_the_mote_in_the_docs_passes_every_rule_that_applies(tmp_path):
    with Broker(tmp_path) as broker, documented_mote(tmp_path, broker.port, "m0", SLOT_S):
        assert skipped_on_passing(broker.port, tmp_path) == [
            "never lowers harvested_j",
            "follows sync, if it sleeps",
            "keeps frames within bits",
        ]


def test_an_absent_board_fails_and_the_site_is_left_offline(rig, capsys):
    assert check_mote(rig.broker.port, "--wait-s", 0.1) == 1
    assert "0 passed, 1 failed" in capsys.readouterr().out
    assert [rig.next_message("status") for _ in range(2)] == ["online", "offline"]


def test_a_site_with_a_running_gateway_is_left_alone(rig, capsys):
    rig.start()
    for _ in range(2):  # the second would go ahead if the first had said `offline`
        assert check_mote(rig.broker.port) == 1
        assert "a gateway is online" in capsys.readouterr().err


@needs.programs("mosquitto_passwd")
def test_a_broker_that_is_absent_or_refuses_is_named(tmp_path, capsys):
    assert check_mote(free_port()) == 1
    assert "cannot reach the broker at 127.0.0.1" in capsys.readouterr().err
    with Broker(tmp_path, settings=accounts(tmp_path)) as broker:
        assert check_mote(broker.port) == 1
    assert "Not authorized" in capsys.readouterr().err


def test_an_account_that_may_not_publish_is_not_blamed_on_the_board(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(broker_link, "_ECHO_PATIENCE_S", 0.2)
    (tmp_path / "acl").write_text("topic read ehgw/#\n")
    with Broker(tmp_path, settings=f"acl_file {tmp_path / 'acl'}") as broker:
        assert check_mote(broker.port) == 1
    assert "does not let this user act as the gateway" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flag", "value", "named"),
    [
        ("--site", "a/#", "site"),
        ("--slot-s", "nan", "slot_s"),
        ("--samples", 0, "samples"),
        ("--password-file", "secret", "needs username"),
        ("--junit", "no/such/folder.xml", "there is no folder no/such"),
    ],
)
def test_a_bad_flag_is_named_before_any_connection(flag, value, named, capsys):
    assert check_mote(free_port(), flag, value) == 2
    assert named in capsys.readouterr().err
