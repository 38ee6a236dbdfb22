import json
import tomllib

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests import needs
from tests.devices.discovery.surveying import configuration, readings
from tests.devices.messages import CHIRPSTACK, TTS, chirpstack, site_of, tts

T, H, P, C, L, M = "temperature", "humidity", "pressure", "carbon_dioxide", "illuminance", "moisture"


def sensecap(number, value):
    return {"measurementId": number, "measurementValue": value, "type": "report_telemetry"}


def unit(value, name):
    return {"value": value, "unit": name}


@pytest.mark.parametrize(
    ("decoded", "expected"),
    [
        ({"TempC_DS": 4, "TempC_SHT31": "5.5", "Hum_SHT31": 80, "Bat_mV": 3100}, {T: 5.5, H: 80, "V": 3.1}),
        ({"temp_DS18B20": "0.0", "temp_SOIL": 6, "water_SOIL": 28, "Bat": 3}, {T: 6, M: 28, "V": 3}),
        ({"TempC1": 327.67, "ILL_lx": 90, "Bat_status": 3}, {L: 90}),
        ({"temperature": 20, "light_level": 2, "co2": 500, "battery": 4}, {T: 20, C: 500, "%": 4}),
        ({"history": [{"temperature": 9}], "alarm": {"humidity": 3}, "pressure": 101.3}, {P: 1013}),
        (
            {"temperature_3": 20, "barometer_4": 990, "illuminance_5": 7, "voltage_1": 4},
            {T: 20, P: 990, L: 7, "V": 4},
        ),
        ({"temperatureSensor": {"3": 20}, "humiditySensor": {"4": 50}}, {T: 20, H: 50}),
        ({"targetTemperature": 25, "extThermistorTemperature": 0, "relativeHumidity": 40}, {H: 40}),
        ({"sensorTemperature": 0, "CO2": 700, "batteryVoltage": 3.4}, {T: 0, C: 700, "V": 3.4}),
        ({"messages": [sensecap(4103.0, 31), sensecap("4102", 8), {"battery": 70}]}, {T: 8, M: 31, "%": 70}),
        (
            {
                "barometer_temperature": unit(30, "°C"),
                "barometric_pressure": unit(98_000, "Pa"),
                "co2_concentration_lpf": unit(1, "ppm"),
                "co2_concentration": unit(600, "ppm"),
                "illuminance": {"value": 5},
                "volumetric_water_content": unit(0.25, "m³⋅m⁻³"),
            },
            {P: 980, C: 600, M: 25},
        ),
    ],
)
def test_each_makers_codec_is_read_on_both_servers(decoded, expected):
    assert readings((CHIRPSTACK, chirpstack(decoded))) == readings((TTS, tts(decoded))) == {"barn": expected}


@pytest.mark.parametrize(
    ("topic", "payload", "expected"),
    [
        (
            "z/valve",
            {"linkquality": 9, "local_temperature": 19, "comfort_temperature": 22},
            {"valve": {T: 19}},
        ),
        ("zigbee2mqtt/eye", {"illuminance": 21_000, "illuminance_lux": 126}, {"eye": {L: 126}}),
        ("zigbee2mqtt/a", {"temperature_sensitivity": 1, "max_humidity": 80, "eco2": 500, "press": 990}, {}),
        ("zigbee2mqtt/a", {"weekly": {"temperature": 20}, "humidity_calibration": 0}, {}),
        ("zigbee2mqtt/a/set", {"temperature": 20}, {}),
        (
            "farm/shed/tele/SENSOR",
            {"Time": "x", "BMP280-77": {"SeaPressure": 770, "Pressure": 750}, "PressureUnit": "mmHg"},
            {"farm_shed": {P: 999.92}},
        ),
        ("tele/plug/SENSOR", {"Time": "x", "ESP32": {"Temperature": 48}}, {}),
        (
            "radio/events",
            {
                "model": "W",
                "id": 1,
                "pressure_inHg": 29.5,
                "light_klx": 1.5,
                "setpoint_C": 3,
                "battery_ok": 0,
            },
            {"W_1": {P: 998.98, L: 1500, "%": 0}},
        ),
        ("weather/now", {"temperature": 12}, {}),
        ("ehgw/home/sensor/temperature/state", 12, {}),
    ],
)
def test_a_stack_is_known_by_its_topics_end_and_its_keys(topic, payload, expected):
    assert readings((topic, payload)) == expected


def test_rtl_433_is_read_from_bare_keys_where_it_sends_no_events_and_two_receivers_hear_one_sensor():
    keys = {"temperature_F": 50, "humidity": 61, "battery_ok": 1, "id": 7, "mic": b"CRC"}
    bare = [(f"rtl_433/{host}/devices/Nexus-TH/3/7/{key}", v) for key, v in keys.items() for host in "ab"]
    tyre = ("rtl_433/a/devices/TPMS/Toyota/d8/temperature_C", 27)
    expected = {"Nexus-TH_3_7": {T: 10, H: 61, "%": 100}}
    event = {"model": "Nexus-TH", "channel": 3, "id": 7, "temperature_F": 50, "humidity": 61, "battery_ok": 1}
    assert readings(*bare, tyre) == readings(*bare, ("rtl_433/a/events", event)) == expected


def announced(name, topic, **more):
    return f"hass/sensor/shed/{name}/config", {
        "name": name,
        "stat_t": topic,
        "dev": {"ids": "1", "name": "shed"},
    } | more


def test_an_esphome_node_is_one_mote_by_its_discovery_messages_in_any_order():
    messages = [
        ("anywhere", 68),
        announced("a", "anywhere", dev_cla="temperature", unit_of_meas="°F"),
        announced(
            "b", "~/b", **{"~": "shed", "device_class": "atmospheric_pressure", "unit_of_measurement": "kPa"}
        ),
        announced("c", "shed/sensor/c/state", dev_cla="temperature", ent_cat="diagnostic"),
        announced("Dew point", "shed/sensor/d/state", dev_cla="temperature"),
        announced("e", "shed/sensor/e/state", dev_cla="battery", ent_cat="diagnostic"),
        announced("f", "shed/sensor/f/state", dev_cla="humidity"),
        *((f"shed/{end}", 99) for end in ("b", "sensor/c/state", "sensor/d/state", "sensor/e/state")),
    ]
    assert readings(*messages) == readings(*messages[::-1]) == {"shed": {T: 20, P: 990, "%": 99}}


def test_a_node_that_measures_one_quantity_twice_is_split_by_its_names():
    ids = {"air_temperature": 1, "air_humidity": 2, "tank_temperature": 3, "eco2": 400, "light_power": 5}
    found = readings(*((f"shed/sensor/{name}/state", value) for name, value in ids.items()))
    assert found == {"shed": {T: 1, H: 2}, "shed_tank": {T: 3}}


def test_statestream_sensors_are_grouped_by_their_stem_and_only_that_domain_measures():
    states = {
        "attic_temperature": 9,
        "attic_atmospheric_pressure": 29.5,
        "attic_battery": 50,
        "chill_room_co2": 600,
    }
    states |= {"cpu_temperature": 60, "ehgw_attic_temperature": 9, "attic_temperature_max": 12}
    messages = [(f"out/sensor/{name}/state", value) for name, value in states.items()]
    messages += [
        ("out/number/attic_humidity/state", 5),
        ("out/sensor/attic_atmospheric_pressure/unit_of_measurement", "inHg"),
    ]
    assert readings(*messages) == {"attic": {T: 9, P: 998.98, "%": 50}, "chill_room": {C: 600}}
    assert tomllib.loads(configuration(messages))["motes"]["attic"]["on_change"]


def test_a_second_probe_is_offered_as_a_table_that_works_once_its_comment_signs_are_gone():
    probes = {"Time": "x", "DS18B20-1": {"Temperature": 1}, "DS18B20-2": {"Temperature": 2}}
    assert readings(("tele/tank/SENSOR", probes)) == {"tank": {T: 1}}
    first, _, second = configuration([("tele/tank/SENSOR", probes)]).partition("# [motes.")
    site = site_of(**tomllib.loads(f"{first}[motes.{second.replace('# ', '')}"))
    assert [device.fields[0].path for device in site.devices.values()] == [
        f'"DS18B20-{n}".Temperature' for n in "12"
    ]


names = st.text(st.sampled_from("ab \"'\\\n\r\x1b\x7f#[]{}=.é温/\u2028"), min_size=1, max_size=8)


@settings(max_examples=40)
@given(names, names)
@example("\x1b\x7f'\"", "\x1b\x7f")
def test_names_from_the_network_stay_text(name, key):
    topic = "zigbee2mqtt/" + "".join(sign for sign in name if sign not in "\n\r\x1b\x7f#")
    messages = [
        (CHIRPSTACK, chirpstack({key: {"temperature": 1}}, name=name)),
        ("rtl_433/pi/events", {"model": name, "id": key, "temperature_C": 2}),
        (f"{topic}x", {"temperature": 3}),
    ]
    assert [each[T] for each in readings(*messages).values()] == [1, 2, 3]
    assert {mote["control"] for mote in tomllib.loads(configuration(messages))["motes"].values()} == {"none"}


@needs.shared
def test_every_sampled_device_is_one_mote_with_its_readings():
    lines = list(map(json.loads, (needs.SHARED / "devices" / "messages.jsonl").read_text().splitlines()))
    expected = {}
    for line in filter(lambda line: line["expect"], lines):
        expected.setdefault(line["device"], {}).update(line["expect"])
    found = readings(*((line["topic"], line["payload"].encode()) for line in lines)).values()
    found = [sorted((key, v) for key, v in each.items() if key not in "V%") for each in found]
    assert sorted(found) == sorted(sorted(each.items()) for each in expected.values())


def test_one_mac_under_two_gateways_is_one_sensor():
    heard = [(f"{gateway}/BTtoMQTT/A4", {"id": "A4", "tempc": 17}) for gateway in ("attic", "cellar")]
    assert readings(*heard) == {"A4": {T: 17}}


KEYS = [T, "value", "unit", "messages", "measurementId", "measurementValue", "battery", "id", "model", "Time"]
KEYS += ["TempUnit", "deviceInfo", "object", "name", "stat_t", "dev", "~", "k" * 2000]
anything = st.recursive(
    st.sampled_from([None, True, 20, 4097, 1e300, "", "°C", "a/sensor/b/state"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=5),
    max_leaves=8,
)
TOPICS = [CHIRPSTACK, "zigbee2mqtt/a", "tele/a/SENSOR", "r/a/events", "a/BTtoMQTT/b", "h/sensor/a/b/config"]


@settings(max_examples=40)
@given(anything)
def test_whatever_is_heard_the_configuration_is_valid(document):
    sound = {"Time": 1, "model": "a", "id": 1, "deviceInfo": 1, "object": document, T: 20, "x": document}
    payload = sound | document if isinstance(document, dict) else sound
    text = configuration([("zigbee2mqtt/z", {T: 1}), *((topic, payload) for topic in TOPICS)])
    assert "z" in site_of(**tomllib.loads(text)).motes
