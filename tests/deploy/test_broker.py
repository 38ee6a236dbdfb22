"""config/mosquitto on real brokers, with the real daemon."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from ehgw_hil.processes import Child
from tests import needs
from tests.deploy.brokers import SHIPPED, Mosquitto, make_certificate
from tests.rig import PATIENCE_S, ehgw, toml, wait_for

pytestmark = needs.programs("mosquitto", "mosquitto_passwd", "mosquitto_pub", "openssl")

FROM, TO = (
    {mote: [f"ehgw/barn/mote/{mote}/{kind}" for kind in kinds] for mote in ("m1", "m2")}
    for kinds in (("energy", "samples", "uplink"), ("command", "sync", "rule"))
)
RESULTS = ["ehgw/barn/status", "ehgw/barn/estimate", "ehgw/barn/estimate/humidity"]
HOME_ASSISTANT = ["homeassistant/status", "homeassistant/device/x/config"]
STATES = "ehgw/barn/home_assistant/gateway"
TOPICS = [*FROM["m1"], *TO["m1"], *FROM["m2"], *TO["m2"], *RESULTS, STATES, *HOME_ASSISTANT, "elsewhere"]


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, ["gateway", "m1", "viewer", "homeassistant"]) as broker:
        yield broker


def write_config(broker, site):
    settings = {
        "site": site,
        "quantities": {"temperature": {}},
        "mote_ids": ["m1", "m2"],
        "mqtt": broker.login("gateway", 1883),
        "schedule": {"slot_s": 0.5, "channels": 1},
        "mote_defaults": {"channel_gain": 1e6, "max_power_w": 1.0},
        "home_assistant": {"enabled": True},
    }
    (broker.folder / "ehgw.toml").write_text(toml(settings))
    return broker.folder / "ehgw.toml"


@pytest.mark.parametrize(
    ("user", "writes", "reads"),
    [
        ("m1", FROM["m1"], TO["m1"]),
        ("viewer", [], RESULTS),
        ("homeassistant", HOME_ASSISTANT, [RESULTS[0], STATES, *HOME_ASSISTANT]),
    ],
)
def test_each_user_writes_and_reads_only_its_own_topics(broker, user, writes, reads):
    gateway = broker.join("gateway", 1883)
    client = broker.join(user)
    client.say(*TOPICS)
    end = f"ehgw/end/mote/{user}/sync"
    gateway.say(end)
    assert gateway.hear_until(end) == writes
    client.hear_until(end)
    gateway.say(*TOPICS, end)
    assert client.hear_until(end) == reads


@pytest.mark.parametrize("port", [1883, 8883])
def test_nobody_gets_in_without_the_right_password(broker, port):
    (broker.folder / "wrong").write_text("wrong")
    assert broker.join("m1", port).accepted
    assert not broker.join(None, port).accepted
    assert not broker.join("viewer", port, password_file="wrong").accepted
    wait_for(lambda: "not authorised" in (broker.folder / "log").read_text(), "the refusal in the log")


def test_a_mote_with_the_gateways_client_id_leaves_the_gateway_connected(broker):
    gateway = broker.join("gateway", 1883, client_id="ehgw-barn")
    broker.join("m1", client_id="ehgw-barn").say(TOPICS[0])
    assert gateway.hear_until(TOPICS[0]) == []
    assert gateway.connections.empty()


def test_the_commented_options_let_motes_in_by_certificate_or_without_tls(tmp_path):
    with Mosquitto(
        tmp_path, ["gateway", "m2"], edit=lambda text: re.sub(r"(?m)^#(?=\w)", "", text)
    ) as broker:
        make_certificate(tmp_path / "certs", "m1")
        gateway = broker.join("gateway", 1883)
        broker.join(None, cert_file="certs/m1.crt", key_file="certs/m1.key").say(*TOPICS)
        broker.join("m2", 1884).say(*TOPICS)
        gateway.say("ehgw/end")
        assert gateway.hear_until("ehgw/end") == FROM["m1"] + FROM["m2"]


@pytest.mark.parametrize("may_sign_lists", [True, False], ids=["today's authority", "an older one"])
def test_revoking_a_mote_s_certificate_shuts_out_that_mote_alone(tmp_path, may_sign_lists):
    certs, crl = tmp_path / "certs", "certs/crl.pem"
    certs.mkdir()
    if not may_sign_lists:
        script = (SHIPPED / "make-certificate.sh").read_text().replace(",cRLSign", "")
        subprocess.run(["bash", "-c", script, "older", "m0"], cwd=certs, check=True, capture_output=True)
    for mote in ("m1", "m2", "m3"):
        make_certificate(certs, mote)
    shutil.copy(certs / "ca.crt", tmp_path / "on-the-motes.crt")
    make_certificate(certs, "--revoke", "m2")
    make_certificate(certs, "--revoke", "m3")

    def uncomment(text):
        return re.sub(r"(?m)^#(?=cafile|require|use_identity)|^# (?=crlfile)", "", text).replace(
            "ca_certificates/crl.pem", crl
        )

    with Mosquitto(tmp_path, ["gateway"], edit=uncomment) as broker:

        def gets_in(mote):
            call = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(broker.ports[8883]), "-q", "1", "-n"]
            call += [
                "-t",
                "t",
                "--cafile",
                "../on-the-motes.crt",
                "--cert",
                f"{mote}.crt",
                "--key",
                f"{mote}.key",
            ]
            return subprocess.run(call, cwd=certs, capture_output=True, timeout=PATIENCE_S).returncode == 0

        assert [gets_in(mote) for mote in ("m1", "m2", "m3")] == [True, False, False]


def test_the_gateways_own_check_passes(broker):
    done = ehgw("check", "--connect", "--config", write_config(broker, "barn"))
    assert done.returncode == 0, done.stderr


def start_site(central, folder, site):
    bridge = (SHIPPED / "bridge.conf").read_text().replace("greenhouse", site)
    bridge = bridge.replace("central.example.org:8883", f"127.0.0.1:{central.ports[8883]}")
    (folder / "ca_certificates").mkdir(parents=True)
    shutil.copy(central.ca_file, folder / "ca_certificates/central-ca.crt")
    broker = central.enter_context(Mosquitto(folder, ["gateway", "m1"], edit=lambda text: text + bridge))
    call = [sys.executable, "-m", "ehgw", "run", "--config", str(write_config(broker, site))]
    broker.callback(Child(call, folder / "daemon.log").stop)
    return broker


def await_reading(viewer, broker, site, value):
    """Plays the site's mote m1 until the central broker has an estimate that used it."""
    mote, heard = broker.join("m1"), set()
    for _ in range(400):
        mote.say(f"ehgw/{site}/mote/m1/energy", payload='{"stored_j": 100}')
        topic, payload = viewer.next()
        heard.add(topic)
        for _, command in mote.take():
            samples = {"slot": json.loads(command)["slot"], "values": [value]}
            mote.say(f"ehgw/{site}/mote/m1/samples", payload=json.dumps(samples))
        if topic == f"ehgw/{site}/estimate" and json.loads(payload)["used"]:
            assert json.loads(payload)["readings"]["m1"]["value"] == pytest.approx(value, abs=1)
            return heard
    pytest.fail(f"no reading of {site} came")


def test_two_sites_reach_a_central_broker_and_outlast_its_restart(tmp_path):
    users = ["greenhouse", "orchard", "viewer", "homeassistant"]
    with Mosquitto(tmp_path / "central", users, SHIPPED / "central") as central:
        sites = {site: start_site(central, tmp_path / site, site) for site in users[:2]}
        viewer, assistant = central.join("viewer"), central.join("homeassistant")
        heard = await_reading(viewer, sites["greenhouse"], "greenhouse", 21.0)
        heard |= await_reading(viewer, sites["orchard"], "orchard", 7.0)
        assert {
            f"ehgw/{site}/{topic}" for site in sites for topic in ("status", "bridge", "estimate/temperature")
        } <= heard
        assert not any(topic.split("/")[2] == "mote" for topic in heard)

        assistant.hear_until("homeassistant/device/ehgw-orchard-m1/config")
        at_the_site = sites["orchard"].join("gateway", 1883)
        assistant.say("homeassistant/status", payload="online")
        at_the_site.hear_until("homeassistant/status")

        central.process.stop()
        at_the_site.hear_until("ehgw/orchard/bridge", b"0")
        at_the_site.hear_until("ehgw/orchard/estimate")
        viewer.close()
        central.start()
        viewer = central.join("viewer")
        viewer.hear_until("ehgw/orchard/status", b"online")
        viewer.hear_until("ehgw/orchard/estimate")

        sites["orchard"].process.stop()
        viewer.hear_until("ehgw/orchard/bridge", b"0")


def test_a_site_cannot_write_or_read_anothers_topics(tmp_path):
    with Mosquitto(
        tmp_path, ["greenhouse", "orchard", "viewer", "homeassistant"], SHIPPED / "central"
    ) as hub:
        viewer, greenhouse, orchard = map(hub.join, ("viewer", "greenhouse", "orchard"))
        orchard.say("ehgw/greenhouse/status", "ehgw/orchard/estimate", "ehgw/orchard/status")
        assert viewer.hear_until("ehgw/orchard/status") == ["ehgw/orchard/estimate"]
        hub.join("homeassistant").say("homeassistant/status")
        assert greenhouse.hear_until("homeassistant/status") == []
