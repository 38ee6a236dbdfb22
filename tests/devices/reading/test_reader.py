import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.devices.messages import BARN, CHIRPSTACK, TTS, Ear, chirpstack, iso, tts

TWO = {"quantities": {"temperature": {}, "humidity": {}}}
RADIO = "rtl_433/pi/events"


def radio(number, **more):
    match = {"model": "Nexus-TH", "id": number}
    return {"stack": "rtl_433", "topic": "rtl_433/+/events", "match": match, "fields": {"value": "t"}} | more


def test_a_field_is_found_scaled_and_may_have_a_topic_of_its_own():
    fields = {
        "temperature": {"path": '"DS18B20-1".F', "scale": 5 / 9, "offset": -160 / 9},
        "humidity": {"topic": "porch/humidity"},
    }
    ear = Ear({"porch": {"topic": "porch", "fields": fields}}, **TWO)
    assert ear.values("porch", {"DS18B20-1": {"F": "212.0"}}) == {
        "porch": {"temperature": pytest.approx(100)}
    }
    assert ear.values("porch/humidity", b"58\0") == {"porch": {"humidity": 58}}
    assert not ear.faults


def test_a_mote_with_no_fields_has_every_quantity_under_its_own_name():
    assert Ear({"a": {"topic": "a"}}, **TWO).values("a", {"humidity": 5}) == {"a": {"humidity": 5}}
    alone = Ear({"a": {"topic": "a"}})
    assert [alone.values("a", each)["a"]["value"] for each in (1.5, {"value": 2})] == [1.5, 2]


def test_devices_that_share_a_topic_are_told_apart_and_neighbours_pass_quietly():
    ear = Ear({"a": radio(47), "b": radio("48")})
    heard = [ear.values(RADIO, {"model": "Nexus-TH", "id": number, "t": 1}) for number in ("47", 48.0, 49)]
    assert [list(each) for each in heard] == [["a"], ["b"], []]
    assert not ear.drops and not ear.faults


def test_each_broker_has_its_own_topics_and_no_filter_covers_another():
    motes = {"a": {"topic": "x/1"}, "b": {"topic": "x/+"}, "c": {"topic": "x/1", "broker": "cloud"}}
    ear = Ear(motes, brokers={"cloud": {}})
    assert ear.reader.filters == {None: ("x/+",), "cloud": ("x/1",)}
    assert sorted(ear.values("x/1", 1)) == ["a", "b"]
    assert list(ear.values("x/1", 1, broker="cloud")) == ["c"]


def test_a_stack_knows_where_counter_and_battery_are():
    ear = Ear(
        {"a": BARN, "b": BARN | {"stack": "tts", "topic": TTS}, "c": {"stack": "zigbee2mqtt", "topic": "z/c"}}
    )
    status = CHIRPSTACK.replace("/up", "/status")
    (level,) = ear.hear(status, {"batteryLevel": 40.5})
    assert (level.battery_percent, level.sent) == (40.5, False)
    assert not ear.hear(status, {"batteryLevel": 0, "batteryLevelUnavailable": True})
    assert ear.hear(TTS, tts({}, count=0))[0].seq == 0
    assert ear.hear("z/c", {"value": 1, "voltage": 3005})[0].voltage_v == pytest.approx(3.005)
    assert ear.hear("z/c", {"value": 2, "voltage": 238})[0].voltage_v is None


def test_an_uplink_that_thirty_gateways_heard_is_read():
    gateways = [{"gatewayId": f"{n:016x}", "metadata": "x" * 900} for n in range(30)]
    assert Ear({"barn": BARN}).values(CHIRPSTACK, chirpstack({"t": 3}, rxInfo=gateways))


def test_the_list_of_devices_is_passed_over_quietly_but_a_devices_own_megabyte_is_counted():
    megabyte = json.dumps([{"friendly_name": "x" * 1000}] * 1000).encode()
    ear = Ear(
        {"a": {"stack": "zigbee2mqtt", "topic": "zigbee2mqtt/#", "match": {"id": 1}}, "b": {"topic": "b"}}
    )
    assert not ear.reader.hears("zigbee2mqtt/bridge/devices", None, len(megabyte))
    assert not ear.hear("zigbee2mqtt/bridge/devices", megabyte)
    assert not ear.hear("zigbee2mqtt/a/set", {"id": 1, "value": 30})
    assert not ear.drops and not ear.faults
    ear.hear("b", megabyte)
    assert ear.drops == ["too_large"]


@pytest.mark.parametrize("payload", [b'{"object": {"t": 2', b"\xff\xfe\x00", b"[" * 5000])
def test_what_is_not_json_is_counted(payload):
    ear = Ear({"barn": BARN})
    assert not ear.hear(CHIRPSTACK, payload)
    assert ear.drops == ["not_json"]


anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3) | st.just(iso(0)),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["t", "id"]), inner),
    max_leaves=3,
)
KEYS = ["time", "fCnt", "fPort", "object", "model", "id", "t", "voltage", "battery_mV", "last_seen", "value"]


@settings(max_examples=60)
@given(st.lists(st.dictionaries(st.sampled_from(KEYS), anything) | anything, max_size=4))
def test_any_json_gives_finite_readings_or_a_counted_drop(documents):
    ear = Ear({"a": BARN, "b": radio(1), "c": {"stack": "zigbee2mqtt", "topic": "z/c"}})
    for at_s, document in enumerate(documents):
        for topic in CHIRPSTACK, RADIO, "z/c":
            for reading in ear.hear(topic, document, at_s):
                assert all(map(math.isfinite, reading.values.values())) and reading.age_s >= 0


def test_a_path_that_finds_nothing_is_named_with_the_keys_that_are_there_until_it_finds_something():
    ear = Ear({"barn": BARN})
    ear.hear(CHIRPSTACK, chirpstack({"TempC": 3, "Hum": 80}))
    fault = ear.faults["path_finds_nothing"]
    assert (fault.field, fault.path, fault.keys[:2]) == ("value", "object.t", ("object.TempC", "object.Hum"))
    assert "object.TempC" in fault.cause
    ear.hear(CHIRPSTACK, chirpstack({"t": 3}, 2))
    assert not ear.faults


def test_a_field_that_has_come_is_missed_only_when_it_stays_away():
    ear = Ear({"barn": BARN})
    for count in range(40):
        ear.hear(CHIRPSTACK, chirpstack({"t": 3} if count == 0 else None, count))
        assert bool(ear.faults) == (count >= 30)


def test_adverts_of_one_quantity_each_are_no_fault():
    fields = {"temperature": "tempc", "humidity": "hum"}
    ear = Ear({"pot": {"stack": "theengs", "topic": "home/+/BTtoMQTT/C4", "fields": fields}}, **TWO)
    assert ear.values("home/pi/BTtoMQTT/C4", {"tempc": 19}) == {"pot": {"temperature": 19}}
    assert not ear.faults


def test_a_misspelt_key_of_match_is_named():
    ear = Ear({"a": radio(1, match={"modle": "Nexus-TH"})})
    ear.hear(RADIO, {"model": "Nexus-TH", "id": 1, "t": 1})
    assert ear.faults["match_finds_nothing"].keys[0] == "model"


def test_a_new_id_after_a_battery_swap_is_suggested_but_not_while_the_old_one_is_heard():
    ear = Ear({"a": radio(47)})
    for at_s in range(60):
        ear.hear(RADIO, {"model": "Nexus-TH", "id": 47 if at_s % 5 == 0 else 201, "t": 1}, at_s)
    assert not ear.faults
    for at_s in range(60, 90):
        ear.hear(RADIO, {"model": "Nexus-TH", "id": 201, "t": 1}, at_s)
    assert "id = 201" in ear.faults["new_id"].cause


@pytest.mark.parametrize("said", [b"nan", b"None", b"unavailable", b"NaN", b"1e999", b"null"])
def test_a_failed_sensor_is_told_from_a_silent_one(said):
    ear = Ear({"a": {"topic": "a"}})
    (reading,) = ear.hear("a", said)
    assert (reading.values, reading.failed, list(ear.faults)) == ({}, ("value",), ["failed_sensor"])
    assert ear.values("a", 20) and not ear.faults


@pytest.mark.parametrize("said", [327.67, "3276.70", None])
def test_an_absent_probe_is_no_reading(said):
    assert Ear({"barn": BARN}).hear(CHIRPSTACK, chirpstack({"t": said}))[0].failed == ("value",)


def test_millivolts_are_not_believed():
    ear = Ear({"barn": BARN | {"fields": {"value": "object.t", "voltage_v": "object.vdd"}}})
    assert ear.hear(CHIRPSTACK, chirpstack({"t": 1, "vdd": 3612}))[0].voltage_v is None
    assert "scale = 0.001" in ear.faults["millivolts"].cause
