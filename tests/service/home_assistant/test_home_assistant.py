"""Discovery by the real daemon, as a subscriber in Home Assistant's place sees it."""

import json
import math
import re
import signal
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import pytest

from ehgw.files.config import Mqtt
from ehgw.service.broker.mqtt import make_client
from ehgw.service.home_assistant import discovery
from ehgw.service.home_assistant.publisher import PER_SECOND, HomeAssistant
from ehgw.service.home_assistant.states import DeviceStates
from ehgw_hil.broker import Broker
from tests import needs
from tests.rig import MOTES, Rig, wait_for
from tests.service.http.web import answering
from tests.service.scene import TWO_QUANTITIES, Scene, lorawan

CONFIG_TOPIC = re.compile(r"(.+)/device/[a-zA-Z0-9_-]+/config")
EVERY_DEVICE = {f"test {name}" for name in ("gateway", *MOTES)}


class Listener:
    """Holds the last payload of every topic. A new one gets only what the broker retains."""

    def __init__(self, rig, broker=None):
        self.payloads = {}
        self.client = client = make_client(Mqtt(), rig.folder)
        client.on_connect = lambda *_: client.subscribe("#")
        client.on_message = self.hear
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", (broker or rig.broker).port)
        client.loop_start()
        rig.callback(client.loop_stop)
        rig.callback(client.disconnect)

    def hear(self, _client, _data, message):
        self.payloads[message.topic] = message.payload

    def topics(self, part):
        return {topic for topic, payload in self.payloads.copy().items() if payload and part in topic}

    def devices(self, prefix="homeassistant"):
        found = [(CONFIG_TOPIC.fullmatch(topic), payload) for topic, payload in self.payloads.copy().items()]
        configs = [
            json.loads(payload) for match, payload in found if match and match[1] == prefix and payload
        ]
        return {config["device"]["name"]: config for config in configs}

    def await_devices(self, names, prefix="homeassistant"):
        wait_for(lambda: self.devices(prefix).keys() == names, f"the devices {names}")

    def shown(self, device, entity):
        """An entity's state, by way of the topics and templates that were announced."""
        config = self.devices()[device]
        options = config | config["components"][entity]
        if any(self.render(each["topic"], each) != "online" for each in options["availability"]):
            return "unavailable"
        return self.render(options["state_topic"], options)

    def render(self, topic, options):
        payload = self.payloads.get(topic, b"").decode()
        if payload and "value_template" in options:
            return json.loads(payload)[re.fullmatch(r"{{ value_json\.(\w+) }}", options["value_template"])[1]]
        return payload


@pytest.fixture
def home(rig):
    rig.configure(home_assistant={"enabled": True})
    return Listener(rig)


def reload(rig, **changes):
    rig.configure(**changes)
    rig.daemon.send_signal(signal.SIGHUP)


def test_the_gateway_and_each_mote_are_devices_with_live_entities(rig, home):
    rig.configure(unit="°C", home_assistant={"device_class": "temperature"})
    rig.start()
    home.await_devices(EVERY_DEVICE)
    devices = home.devices()
    mote = devices["test m0"]
    assert mote["origin"]["name"] == "ehgw"
    assert [mote["device"]["via_device"]] == devices["test gateway"]["device"]["identifiers"]
    assert (
        mote["components"]["reading"].items()
        >= {"device_class": "temperature", "unit_of_measurement": "°C"}.items()
    )
    assert "device_class" not in mote["components"]["uncertainty"]

    rig.get_going(["m0"])
    rig.estimate(
        answering(rig),
        until=lambda _: (
            home.shown("test m0", "reading") == pytest.approx(21, abs=0.02)
            and home.shown("test m0", "uncertainty") < 0.2
            and 99 < home.shown("test m0", "energy") <= 100
            and home.shown("test gateway", "troubled_motes") == 3
        ),
    )
    assert (home.shown("test m3", "reading"), home.shown("test m3", "state")) == (
        "unavailable",
        "never heard",
    )
    rig.stop(signal.SIGKILL)
    wait_for(lambda: home.shown("test m0", "reading") == home.shown("test m0", "state") == "unavailable")


def test_all_is_announced_again_when_home_assistant_or_the_broker_restarts(rig, home):
    rig.start()
    home.await_devices(EVERY_DEVICE)
    wait_for(lambda: home.topics("home_assistant/mote/m3"))
    home.payloads.clear()
    home.client.publish("homeassistant/status", "online")
    home.await_devices(EVERY_DEVICE)
    wait_for(lambda: home.topics("home_assistant/mote/m3"))

    rig.broker.stop()  # it keeps nothing
    rig.broker.start()
    Listener(rig).await_devices(EVERY_DEVICE)


def test_motes_are_withdrawn_whether_removed_at_a_reload_or_while_stopped(rig, home):
    rig.start()
    home.await_devices(EVERY_DEVICE)
    reload(rig, mote_ids=["m0", "m1", "m2"])
    home.await_devices(EVERY_DEVICE - {"test m3"})
    rig.stop()
    rig.configure(mote_ids=["m0"])
    rig.start()
    home.await_devices({"test gateway", "test m0"})
    wait_for(lambda: home.topics("home_assistant/mote/") == {"ehgw/test/home_assistant/mote/m0"})


def test_a_new_prefix_moves_the_devices_and_turning_off_leaves_nothing(rig, home):
    rig.start()
    home.await_devices(EVERY_DEVICE)
    rig.stop()
    rig.configure(home_assistant={"discovery_prefix": "upstairs/ha"})
    rig.start()
    home.await_devices(EVERY_DEVICE, "upstairs/ha")
    home.await_devices(set())
    reload(rig, home_assistant={"enabled": False})
    wait_for(lambda: not home.topics("/config") | home.topics("home_assistant"))


def test_home_assistants_birth_is_heard_whatever_the_prefix(rig, home):
    rig.configure(home_assistant={"discovery_prefix": "upstairs"})
    rig.start()
    for birth in ("homeassistant/status", "upstairs/status"):
        home.await_devices(EVERY_DEVICE, "upstairs")
        home.payloads.clear()
        home.client.publish(birth, "online")
    home.await_devices(EVERY_DEVICE, "upstairs")


@needs.mosquitto
def test_a_mote_removed_while_the_bridge_is_down_is_withdrawn_from_the_central_broker(tmp_path):
    keeping = f"persistence true\npersistence_location {tmp_path}/"
    with Broker(tmp_path / "central", settings=keeping) as central:
        example = (needs.ROOT / "config/mosquitto/bridge.conf").read_text().replace("greenhouse", "test")
        bridge = re.sub(r"(?m)^(bridge_cafile|remote_\w+) .*", "", example).replace(" 2 30", " 1")
        bridge = bridge.replace("central.example.org:8883", f"127.0.0.1:{central.port}")
        (tmp_path / "site").mkdir()
        with Rig(tmp_path / "site", bridge) as rig:
            rig.configure(home_assistant={"enabled": True})
            rig.start()
            near, far = Listener(rig), Listener(rig, central)
            far.await_devices(EVERY_DEVICE)
            central.stop()
            wait_for(lambda: near.payloads.get("ehgw/test/bridge") == b"0")
            reload(rig, mote_ids=MOTES[:3])
            wait_for(lambda: b'"m3"]]' in near.payloads[discovery.roster_topic("test")])
            rig.stop()  # the next run has only the broker's word for what was withdrawn
            central.start()
            wait_for(lambda: near.payloads["ehgw/test/bridge"] == b"1")
            far = Listener(rig, central)
            far.await_devices(EVERY_DEVICE)
            rig.start()
            far.await_devices(EVERY_DEVICE - {"test m3"})


def test_ids_that_differ_only_in_marks_stay_different_devices(rig, home):
    motes = ["a.b", "a_b", "a-b", "a_2eb", "gateway"]
    rig.configure(model=None, mote_ids=motes)
    rig.start()
    wait_for(lambda: len(home.topics("/config")) == len(motes) + 1)
    assert all(CONFIG_TOPIC.fullmatch(topic) for topic in home.topics("/config"))
    configs = [json.loads(home.payloads[topic]) for topic in home.topics("/config")]
    unique_ids = [entity["unique_id"] for config in configs for entity in config["components"].values()]
    assert len(set(unique_ids)) == len(unique_ids)


def test_each_quantity_is_an_entity_and_the_first_keeps_the_id_that_it_had_alone(tmp_path):
    barn = lorawan("a1", name="Søren's {{ barn }}", fields={"humidity": "object.h", "voltage_v": "object.v"})
    quantities = TWO_QUANTITIES | {"state": {}}
    scene = Scene(
        tmp_path,
        mote_ids=["m0", "m1"],
        motes={"barn": barn},
        quantities=quantities,
        mote_defaults={"control": "none"},
    )
    scene.send("m0", "uplink", value={"temperature": 21.0, "humidity": 58.0})
    scene.send_lorawan("barn", h=70.0, v=3.6)
    site, states = scene.setup.site, DeviceStates(scene.run(2).post())
    own, device = (discovery.config(site, mote, 300) for mote in ("m0", "barn"))

    assert (
        own["components"]["reading"].items()
        >= {"unique_id": "ehgw-test-m0.reading", "name": "Temperature"}.items()
    )
    assert (
        own["components"]["reading_humidity"].items()
        >= {"device_class": "humidity", "unit_of_measurement": "%"}.items()
    )
    assert list(device["components"]) == ["reading_humidity", "uncertainty_humidity", "battery", "state"]
    assert device["device"]["name"] == "test Søren's {{ barn }}"
    assert own["components"].keys() <= states.of("m0").keys()
    assert (states.of("m0")["reading_humidity"], states.of("barn")["battery"]) == (
        pytest.approx(58, abs=1),
        100,
    )
    assert math.isnan(states.of("m1")["reading"])  # a guess


@pytest.fixture(scope="module")
def thousand(tmp_path_factory):
    """The status of a site with 1,000 motes, to be shown at times of the test's choosing."""
    return Scene(tmp_path_factory.mktemp("thousand"), mote_ids=[f"m{i}" for i in range(1000)]).post()


def test_a_thousand_motes_are_paced_and_all_reached_though_home_assistant_keeps_restarting(thousand):
    assistant, announced = HomeAssistant(thousand.setup), set()
    for second in range(1, 46):
        assistant.handlers["homeassistant/status"](b"online")
        messages = assistant.messages(replace(thousand, monotonic_s=second), sessions=1)
        assert len(messages) <= PER_SECOND
        announced |= {message.topic for message in messages if message.topic.endswith("/config")}
    assert len(announced) == 1001


def test_a_state_that_has_not_changed_is_not_sent_again(thousand):
    assistant = HomeAssistant(thousand.setup)
    seconds = [assistant.messages(replace(thousand, monotonic_s=second), 1) for second in range(1, 100)]
    assert set(Counter(message.topic for messages in seconds for message in messages).values()) == {1}


def test_every_entity_expires_but_never_while_the_gateway_runs(thousand):
    assistant, sent_s, expiries = HomeAssistant(thousand.setup), defaultdict(list), set()
    for second in range(1, 260):
        for message in assistant.messages(replace(thousand, monotonic_s=second), 1):
            if message.topic.endswith("/config"):
                entities = json.loads(message.payload)["components"].values()
                expiries |= {entity["expire_after"] for entity in entities}
            elif not message.topic.endswith("/announced"):
                sent_s[message.topic].append(second)
    (expiry_s,) = expiries
    gaps = [later - earlier for times in sent_s.values() for earlier, later in pairwise([*times, 260])]
    assert len(sent_s) == 1001
    assert 2 * max(gaps) < expiry_s < 600


def test_withdrawals_are_repeated_when_the_bridge_comes_up_and_every_hour(thousand):
    assistant = HomeAssistant(thousand.setup)

    def withdraws(second):
        messages = assistant.messages(replace(thousand, monotonic_s=second), 1)
        return any(each.topic.endswith("ehgw-test-gone/config") and not each.payload for each in messages)

    roster = {"format": 1, "prefix": "homeassistant", "motes": ["m0", "gone"]}
    assistant.handlers["ehgw/test/home_assistant/announced"](json.dumps(roster).encode())
    assert [withdraws(1), withdraws(2)] == [True, False]
    assistant.handlers["ehgw/test/bridge"](b"1")
    assert [withdraws(3), withdraws(4), withdraws(3700)] == [True, False, True]


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        b"\xff",
        b"[]",
        b'{"format":1,"prefix":"#","motes":[]}',
        b'{"format":1,"prefix":"a","motes":["+"]}',
    ],
)
def test_a_damaged_list_of_announced_devices_withdraws_nothing(thousand, payload):
    assistant = HomeAssistant(thousand.setup)
    assistant.handlers["ehgw/test/home_assistant/announced"](payload)
    messages = assistant.messages(thousand, 1)
    assert messages and all(message.payload for message in messages)
