import base64
import json

import pytest

from ehgw.devices.interval.downlink import crc16
from tests.devices.interval.steering import first_downlink
from tests.devices.messages import BARN, CHIRPSTACK, EUI, TTS

TEN_MINUTES = {
    "dragino": (2, "01000258"),
    "milesight": (85, "FF035802"),
    "elsys": (6, "3E051400000258"),
    "sensecap": (2, "00890011220A0038B4"),
    "rak": (3, "AA5500000258"),
    "decentlab": (1, "000102587E51"),
    "mclimate": (1, "020A"),
}


def test_the_checksums_give_their_catalogued_check_values():
    assert (crc16("kermit", b"123456789"), crc16("modbus", b"123456789")) == (0x2189, 0x4B37)


@pytest.mark.parametrize("profile", TEN_MINUTES)
def test_each_profile_says_ten_minutes_in_its_makers_bytes_on_both_servers(profile):
    port, data = TEN_MINUTES[profile][0], base64.b64encode(bytes.fromhex(TEN_MINUTES[profile][1])).decode()
    one = first_downlink(BARN | {"profile": profile}, CHIRPSTACK)
    assert (one.topic, one.retain) == (f"application/farm/device/{EUI}/command/down", False)
    assert json.loads(one.payload) == {"devEui": EUI, "confirmed": False, "fPort": port, "data": data}
    other = first_downlink({"stack": "tts", "topic": TTS, "profile": profile}, TTS)
    assert (other.topic, other.retain) == ("v3/farm@ttn/devices/barn/down/push", False)
    assert json.loads(other.payload) == {
        "downlinks": [{"f_port": port, "frm_payload": data, "priority": "NORMAL"}]
    }


def test_a_downlink_goes_to_the_topic_and_broker_that_the_device_was_heard_on():
    mote = BARN | {"topic": f"application/+/device/{EUI}/event/up", "profile": "rak", "broker": "cloud"}
    sent = first_downlink(mote | {"f_port": 9}, CHIRPSTACK, brokers={"cloud": {}})
    assert (sent.topic.split("/")[1], sent.broker, json.loads(sent.payload)["fPort"]) == ("farm", "cloud", 9)


def test_elsys_is_told_on_the_port_above_its_own():
    sent = first_downlink(BARN | {"profile": "elsys"}, CHIRPSTACK, f_port=11)
    assert json.loads(sent.payload)["fPort"] == 12


@pytest.mark.parametrize(
    ("mote", "topic", "is_retained"),
    [
        ({"stack": "tasmota", "topic": "tele/shed/SENSOR"}, "cmnd/shed/TelePeriod", False),
        ({"stack": "tasmota", "topic": "shed/tele/SENSOR"}, "shed/cmnd/TelePeriod", False),
        (
            {"stack": "tasmota", "topic": "tele/s/SENSOR", "profile": "tasmota_deep_sleep"},
            "cmnd/s/DeepSleepTime",
            True,
        ),
        ({"stack": "esphome", "topic": "shed/sensor/air/state"}, "shed/interval_s/set", True),
        ({"stack": "esphome", "topic": "air", "downlink_topic": "nap/{s}"}, "nap/{s}", True),
    ],
)
def test_a_wifi_device_gets_bare_seconds(mote, topic, is_retained):
    sent = first_downlink(mote, mote["topic"])
    assert (sent.topic, sent.payload, sent.retain) == (topic, b"600", is_retained)


def test_zigbee2mqtt_is_asked_to_configure_reporting_and_a_name_stays_text():
    topic = 'home/zigbee/barn/"north" {wall}'
    sent = first_downlink({"stack": "zigbee2mqtt", "topic": topic}, topic)
    body = json.loads(sent.payload)
    assert sent.topic == "home/zigbee/bridge/request/device/reporting/configure"
    assert (body["id"], body["maximum_report_interval"], body["reportable_change"]) == (
        'barn/"north" {wall}',
        600,
        25,
    )
