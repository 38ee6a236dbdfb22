"""Against other stacks' own programs. `make soak` installs those of peers.txt in a venv of their own."""

import json
import os
import shutil
import subprocess
import textwrap
import tomllib
from pathlib import Path

import pytest

from tests import needs
from tests.devices.discovery.surveying import readings
from tests.devices.interval.steering import first_downlink
from tests.devices.interval.test_downlink import TEN_MINUTES
from tests.devices.messages import BARN, CHIRPSTACK, EUI, Ear

PEERS = Path(os.environ.get("EHGW_PEERS", needs.ROOT / ".venv" / "peers")) / "bin"
peers = pytest.mark.skipif(not PEERS.is_dir(), reason="the venv of tests/devices/peers.txt is absent")


def output(*call, given=None):
    return subprocess.run(call, input=given, capture_output=True, text=True, timeout=120, check=True).stdout


def in_peers(code, given):
    """What `code` leaves in `result`, given `given`."""
    script = (
        f"import json, sys\ngiven = json.load(sys.stdin)\n{textwrap.dedent(code)}\nprint(json.dumps(result))"
    )
    return json.loads(output(PEERS / "python", "-c", script, given=json.dumps(given)))


@needs.programs("rtl_433")
@pytest.mark.parametrize("units", ["native", "customary"])
def test_what_rtl_433_decodes_is_discovered_and_read(units):
    bursts = [f"{{36}}{bits}" * 3 for bits in ("b580d7f2f", "2a9fcef40")]
    lines = [output("rtl_433", "-R", "19", "-y", burst, "-F", "json", "-C", units) for burst in bursts]
    assert readings(*(("rtl_433/pi/events", line.encode()) for line in lines)) == {
        "Nexus-TH_1_181": {"temperature": 21.5, "humidity": 47, "%": 100},
        "Nexus-TH_2_42": {"temperature": -5, "humidity": 64, "%": 100},
    }


@peers
@pytest.mark.soak
def test_what_theengs_decodes_is_discovered_and_read_but_for_a_tyre():
    adverts = [
        {
            "id": "CB:B8:33:4C:88:4F",
            "manufacturerdata": "9904050fa05dc0c350000000000000ac36000001cbb8334c884f",
        },
        {"id": "A4:C1:38:00:00:01", "name": "GVH5075_0001", "manufacturerdata": "88ec000349b86400"},
        {
            "id": "C4:7C:8D:6E:19:5A",
            "servicedatauuid": "0xfe95",
            "servicedata": "71209800015a196e8d7cc40d08100116",
        },
        {
            "id": "80:EA:CA:10:00:01",
            "name": "TPMS1_100001",
            "manufacturerdata": "000180eaca10000170820300340800005000",
        },
    ]
    code = (
        "from TheengsDecoder import decodeBLE\nresult = [json.loads(decodeBLE(json.dumps(a))) for a in given]"
    )
    decoded = in_peers(code, adverts)
    assert decoded[-1]["type"] == "TIRE"
    found = readings(*((f"home/pi/BTtoMQTT/{each['id'].replace(':', '')}", each) for each in decoded))
    assert list(found.values()) == [
        {"temperature": 20, "humidity": 60, "pressure": 1000, "V": 2.98},
        {"temperature": 21.5, "humidity": 48, "%": 100},
        {"moisture": 22},
    ]


@peers
@pytest.mark.soak
def test_chirpstack_parses_every_profiles_downlink_and_its_own_uplink_is_read():
    sent = [first_downlink(BARN | {"profile": name}, CHIRPSTACK).payload.decode() for name in TEN_MINUTES]
    code = """
        from chirpstack_api import integration
        from google.protobuf import json_format

        commands = [json_format.Parse(text, integration.DownlinkCommand()) for text in given]
        uplink = integration.UplinkEvent(f_port=2, f_cnt=0)
        uplink.object.update({"t": 3.5})
        uplink.time.FromNanoseconds(1_799_999_900_123_456_789)
        status = integration.StatusEvent(battery_level=37.5)
        result = [[each.dev_eui, each.f_port, each.data.hex().upper()] for each in commands]
        result = [result, json_format.MessageToDict(uplink), json_format.MessageToDict(status)]
    """
    commands, uplink, status = in_peers(code, sent)
    assert commands == [[EUI, *each] for each in TEN_MINUTES.values()]
    ear = Ear({"barn": BARN})
    (reading,) = ear.hear(CHIRPSTACK, uplink)
    assert (reading.values, reading.seq, round(reading.age_s)) == ({"value": 3.5}, 0, 100)
    assert ear.hear(CHIRPSTACK.replace("/up", "/status"), status)[0].battery_percent == 37.5


@peers
@pytest.mark.soak
def test_esphome_accepts_the_example_which_listens_where_its_mote_is_told(tmp_path):
    example = Path(shutil.copy(needs.ROOT / "config" / "esphome.yaml", tmp_path))
    quoted = [line[4:] for line in example.read_text().splitlines() if line.startswith("#   ")]
    mote = tomllib.loads("\n".join(quoted))["motes"]["shed"]
    sent = first_downlink(
        mote, mote["fields"]["humidity"]["topic"], quantities={name: {} for name in mote["fields"]}
    )
    assert f"topic: {sent.topic}\n" in output(PEERS / "esphome", "config", example)
