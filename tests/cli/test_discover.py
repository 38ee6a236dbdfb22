import json
import signal
import subprocess
import sys
import tomllib

import pytest

from ehgw.cli.main import main
from ehgw.files.config import load_config
from tests.devices.messages import CHIRPSTACK, chirpstack
from tests.rig import PATIENCE_S

KITCHEN = 'zigbee2mqtt/Küche {"temperature": 21.5, "linkquality": 90}'
RADIO = 'rtl_433/pi/events {"model": "Nexus-TH", "id": 7, "temperature_C": 10, "humidity": 60}'
SITE = "site = 's'\n[schedule]\nslot_s = 60\n"


@pytest.fixture
def discover(tmp_path, capsys):
    def run(lines, *flags):
        (tmp_path / "capture").write_text("\n".join(lines), "utf-8")
        status = main(["discover", str(tmp_path / "capture"), *map(str, flags)])
        return status, *capsys.readouterr()

    return run


def test_the_flags_go_into_the_configuration(discover):
    status, out, err = discover(
        [KITCHEN, RADIO],
        "--topic",
        "zigbee2mqtt/#",
        "--host",
        "pi.local",
        "--tls",
        "--site",
        "farm",
        "--slot-s",
        300,
    )
    config = tomllib.loads(out)
    assert (status, config["site"], config["schedule"]) == (0, "farm", {"slot_s": 300})
    assert list(config["motes"]) == ["Kuche"]
    assert config["mqtt"] == {"host": "pi.local", "port": 8883, "tls": True}
    assert (
        config["motes"]["Kuche"]["name"] == "Küche" and "Found Küche, on zigbee2mqtt: temperature 21.5" in err
    )


def test_with_a_configuration_only_what_is_new_is_printed_and_it_can_be_appended(discover, tmp_path):
    path = tmp_path / "ehgw.toml"
    path.write_text(discover([KITCHEN])[1], "utf-8")
    namesake = KITCHEN.replace("Küche", "Kuche")
    path.write_text(
        path.read_text("utf-8") + discover([KITCHEN, RADIO, namesake], "--config", path)[1], "utf-8"
    )
    site = load_config(path).site
    assert (site.motes, list(site.quantity_index)) == (
        ("Kuche", "Nexus-TH_7", "Kuche_2"),
        ["temperature", "humidity"],
    )
    path.write_text(path.read_text("utf-8").replace("rtl_433/+/", "rtl_433/pi/"), "utf-8")
    assert discover([KITCHEN, RADIO], "--config", path)[:2] == (0, "")


def test_a_site_with_one_quantity_gets_that_one_in_its_own_unit_and_on_its_second_broker(discover, tmp_path):
    path = tmp_path / "ehgw.toml"
    path.write_text(f"unit = '°F'\n{SITE}[brokers.far]\n[motes.own]\ncontrol = 'rule'\n", "utf-8")
    out = discover([RADIO, "a/sensor/co2/state 500"], "--config", path, "--broker", "far")[1]
    path.write_text(path.read_text("utf-8") + out, "utf-8")
    (device,) = load_config(path).site.devices.values()
    assert (device.broker, device.quantities) == ("far", ("value",))
    assert (device.fields[0].scale, device.fields[0].offset) == (1.8, 32)


def test_a_device_with_no_codec_is_named_and_nothing_is_printed(discover):
    status, out, err = discover([f"{CHIRPSTACK} {json.dumps(chirpstack(None))}"])
    assert (status, out) == (1, "")
    assert "No decoded payload came from barn" in err and "found no sensor" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--site", "a b"], "no valid id"), (["--port", 70_000], "port"), (["--broker", "x"], "[brokers.x]")],
)
def test_a_bad_flag_is_named(discover, flags, cause):
    status, out, err = discover([KITCHEN], *flags)
    assert (status, out) == (2, "") and cause in err


def test_a_broker_that_is_down_is_named(rig, capsys):
    rig.broker.stop()
    assert main(["discover", "--port", str(rig.broker.port)]) == 1
    assert f"127.0.0.1:{rig.broker.port} does not answer" in capsys.readouterr().err


def test_it_listens_until_ctrl_c_publishes_nothing_and_its_configuration_runs_unchanged(rig):
    topic, payload = KITCHEN.split(" ", 1)
    rig.client.subscribe("#")
    call = [sys.executable, "-m", "ehgw", "discover", "--port", str(rig.broker.port), "--seconds", "600"]
    with rig.config.open("wb") as out:
        process = subprocess.Popen(
            [*call, "--site", "test", "--slot-s", "0.2"], stdout=out, stderr=subprocess.PIPE
        )
    with process:
        rig.callback(process.kill)
        assert b"Listening" in process.stderr.readline()
        rig.client.publish(topic, payload)
        assert b"Found K" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE_S) == 0
    rig.client.unsubscribe("#")
    rig.client.publish("ehgw/test/mote/rig/sync", "{}")
    assert [rig.inbox.get(timeout=PATIENCE_S).topic for _ in range(2)] == [topic, "ehgw/test/mote/rig/sync"]

    rig.start()
    rig.client.publish(topic, payload)
    assert rig.estimate(until=lambda each: each["used"])["readings"]["Kuche"]["value"] == pytest.approx(
        21.5, abs=0.1
    )
