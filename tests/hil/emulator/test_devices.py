"""Emulated devices of every stack, against the gateway's core."""

import base64
import json
from dataclasses import replace

import pytest

from ehgw.cli.main import main as ehgw
from ehgw.files.config import read_config
from ehgw_hil.scenario.loading import load_scenario
from ehgw_hil.scenario.stage import stage_at
from ehgw_hil.simulation import START_UNIX_S, simulate
from ehgw_hil.stacks import FORMATS, device_format
from ehgw_hil.stacks.format import SensorPacket
from ehgw_hil.stacks.vendors import VENDORS
from tests.devices.test_peers import in_peers, peers
from tests.hil.emulator.playing import staged

QUANTITIES = ("temperature", "humidity")
PACKET = SensorPacket({"temperature": 21.5, "humidity": 58.0}, 3, 0.8, START_UNIX_S)
KINDS = [(stack, profile) for stack, kind in FORMATS.items() for profile in kind.PROFILES or [None]]


@pytest.fixture(scope="module")
def trial():
    """One device of every stack and profile, which send oftener than the budget allows."""
    groups = {
        f"g{place}": {"share": 1 / len(KINDS), "stack": stack}
        | ({"profile": profile} if profile else {"control": "none"})
        for place, (stack, profile) in enumerate(KINDS)
    }
    changes = {"source__motes": len(KINDS), "radio__loss": 0, "firmware__send_every_slots": 1}
    return simulate(staged("devices", slots=60, groups=groups, **changes))


def test_the_gateway_reads_every_device_and_each_obeys_its_downlinks(trial):
    assert not trial.tally().broken
    for device in trial.world.motes.values():
        kind, row = (type(device.format).__name__, device.format.profile), device.hardware.index
        assert trial.scoreboard.errors[0].rmse([row]) < 0.6, kind
        assert (device.interval_s > 1.5 * 900) == (device.format.profile is not None), kind
    assert trial.tally().quantities["humidity"].rmse < 2
    assert len({(type(each.format), each.format.profile) for each in trial.world.motes.values()}) == len(
        KINDS
    )


def test_discover_finds_every_emulated_device_and_both_its_quantities(tmp_path, capsys):
    formats = [device_format(*kind, f"d{n:02}", n, QUANTITIES) for n, kind in enumerate(KINDS, 1)]
    messages = [message for each in formats for message in each.messages(PACKET)]
    lines = (json.dumps({"topic": each.topic, "payload": each.payload.decode()}) for each in messages)
    (tmp_path / "capture.jsonl").write_text("\n".join(lines))
    assert ehgw(["discover", str(tmp_path / "capture.jsonl")]) == 0
    (tmp_path / "found.toml").write_text(capsys.readouterr().out)
    found = read_config(tmp_path / "found.toml").motes.values()
    assert sorted(each.stack for each in found) == sorted(stack for stack, _ in KINDS)
    assert all(each.fields.keys() >= set(QUANTITIES) for each in found)


@peers
@pytest.mark.soak
def test_chirpstacks_own_library_reads_our_events():
    code = """
        from chirpstack_api.integration import UplinkEvent
        from google.protobuf.json_format import Parse
        result = [Parse(text, UplinkEvent()).f_cnt for text in given]
    """
    devices = [device_format("chirpstack", profile, "barn", 1, QUANTITIES) for profile in VENDORS]
    events = [device.messages(PACKET)[0].payload.decode() for device in devices]
    assert in_peers(code, events) == [3] * len(VENDORS)


@pytest.mark.parametrize(
    ("profile", "port", "data"),
    [
        ("dragino", 2, "01000258"),
        ("milesight", 85, "FF035802"),
        ("elsys", 6, "3E051400000258"),
        ("sensecap", 2, "00890011220A0038B4"),
        ("rak", 3, "AA5500000258"),
        ("decentlab", 1, "000102587E51"),
        ("mclimate", 1, "020A"),
    ],
)
def test_a_device_takes_its_vendors_bytes_for_ten_minutes_and_no_others(profile, port, data):
    device, data = device_format("tts", profile, "barn", 1, QUANTITIES), bytes.fromhex(data)

    def read(port, data):
        downlink = {"f_port": port, "frm_payload": base64.b64encode(data).decode()}
        return device.read_downlink(json.dumps({"downlinks": [downlink]}).encode())

    assert read(port, data).interval_s == 600
    for wrong in ((port + 1, data), (port, data[:-1]), (port, data + b"\0"), (port, b"\x77" + data[1:])):
        with pytest.raises(ValueError, match="means nothing"):
            read(*wrong)


def test_at_a_real_site_the_emulator_never_speaks_for_a_device_on_another_topic(trial):
    site = trial.stage.site
    moved = {**site.devices, 0: replace(site.devices[0], topic="application/1/device/2/event/up")}
    stage = stage_at(load_scenario("devices"), replace(site, devices=moved))
    assert sorted(stage.formats) == list(range(1, len(KINDS)))
