"""What a key or an entity's name says that it measures.

A maker's key counts only if every word of it is known, since makers have hundreds of settings such as
`temperature_sensitivity`. An owner's name may hold any words, so it counts unless one speaks against it.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from ehgw.devices.discovery.units import ALL_MEASURES


class Meaning(NamedTuple):
    measure: str
    unit: str | None
    rank: int
    """Of a device's keys for one measure, the lowest is the main one."""
    is_probe: bool = False
    """A socket, in which there may be nothing."""


_NAMES = {
    "temperature": "temperature temp tempc tempf",
    "humidity": "humidity hum humi humid rh",
    "pressure": "pressure pres barometer baro",
    "carbon_dioxide": "co2",
    "illuminance": "illuminance illumination illum ill luminosity lux light",
    "moisture": "moisture moi vwc",
    "battery_percent": "battery batt bat",
    "voltage_v": "voltage volt vdd vbat batv",
}
_MEASURE_OF = {word: measure for measure, words in _NAMES.items() for word in words.split()}
_UNIT_IN_NAME = {"tempc": "c", "tempf": "f", "lux": "lx"}
_PHRASES = (
    (r"carbon dioxide|\bco 2\b|^concentration 35$", "co2"),  # the last is RAK's channel for it
    (r"\beco 2\b", "eco2"),
    (r"\b(h|k) pa\b", r"\1pa"),
    (r"\b(in|mm) hg\b", r"\1hg"),
    (r"\bm v\b", "mv"),
    (r"\b(battery|batt|bat) (voltage|volts?|(?=m?v\b))", "voltage "),
    (r"\b(battery|batt|bat) (level|percentage)\b", "battery"),
    (r"(volumetric )?water content|water soil|soil (water|humidity)", "soil moisture"),
    (r"\bds 18 [bs] 20\b", "ds"),
)
_PLAIN = {"air", "ambient", "atmospheric", "barometric", "concentration", "current", "indoor", "intensity"}
_PLAIN |= {"local", "relative", "room", "sensor", "value", "sht", "aht", "bme", "bmp", "dht", "hdc", "scd"}
_PLACES = {"at", "channel", "depth", "floor", "inside", "leaf", "outdoor", "outside", "soil", "water"}
_PROBES = {"ds", "ext", "external", "ntc", "probe", "thermistor", "tmp"}

_BESIDE_A_MEASURE = {"air", "atmospheric", "barometric", "battery", "concentration", "illuminance", "level"}
_BESIDE_A_MEASURE |= {"local", "relative", "soil"}

_NO_READING = re.compile(
    r"\b(dew|dewpoint|heat index|humidex|feels|apparent|wind ?chill|wet bulb|set ?point|calibration|offset"
    r"|threshold|forecast|equivalent|e ?co2|sea ?(level|pres\w*)|vapou?r|absolute hum\w*"
    r"|cpu|gpu|processor|soc"
    r"|(device|internal|chip|core|colou?r|battery|esp( 32)?) temp\w*"
    r"|(target|comfort|min|max|minimum|maximum|avg|average|mean) (temp|hum|pres|co2|ill|moi)\w*"
    r"|(target|min|max|minimum|maximum|avg|average|mean|limit|alarms?|config|settings?|schedule|history|trend"
    r"|delta|rssi|signal|strength|linkquality|uptime|raw)$)\b"
)
_VAGUE = {"light", "ill", "bat", "rh", "hum", "moi", "pres", "volt"}
"""In an owner's name, these count only as its last word: kitchen_light_power measures no light."""


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """TempC_SHT31 gives temp, c, sht, 31."""
    text = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|%|[^\W_A-Za-z0-9]+", name)).lower()
    for phrase, replacement in _PHRASES:
        text = re.sub(phrase, replacement, text)
    return tuple(text.split())


def is_no_reading(name: str) -> bool:
    """Whether it names a setting, a derived figure, or the electronics' own temperature."""
    return _NO_READING.search(" ".join(words(name))) is not None


@lru_cache(maxsize=4096)
def meaning_of_key(key: str) -> Meaning | None:
    named = [word for word in words(key) if word in _MEASURE_OF]
    if not named:
        return None
    measure, unit, rank, is_probe = _MEASURE_OF[named[0]], _UNIT_IN_NAME.get(named[0]), 0, False
    for word in words(key):
        if word in ALL_MEASURES[measure].units:
            unit = word
        elif word in _PROBES:
            rank, is_probe = rank + 8, True
        elif word in _PLACES:
            rank += 4
        elif word.isdigit() or word in _PLAIN:
            rank += 2
        elif _MEASURE_OF.get(word) != measure:
            return None
    # zigbee2mqtt 1 has a raw `illuminance` beside `illuminance_lux`, and Theengs `tempf` beside `tempc`.
    return Meaning(measure, unit, rank + {"lx": -1, "lux": -1, "f": 1}.get(unit or "", 0), is_probe)


def meaning_of_name(name: str) -> Meaning | None:
    """The last word that names a measure decides: temperature_sensor_battery is a battery."""
    said = [word for word in words(name) if not word.isdigit() and word not in ("level", "value")]
    for place, word in reversed(list(enumerate(said))):
        if (measure := _MEASURE_OF.get(word)) and (word not in _VAGUE or place == len(said) - 1):
            unit = next((each for each in said[place + 1 :] if each in ALL_MEASURES[measure].units), None)
            return Meaning(measure, unit or _UNIT_IN_NAME.get(word), 0)
    return None


def stem(entity: str) -> str:
    """An entity's id without what it measures: cold_room_air_temperature_2 gives cold_room_2."""
    parts = entity.replace("carbon_dioxide", "co2").split("_")
    named = [place for place, part in enumerate(parts) if part in _MEASURE_OF]
    if not named:
        return entity
    start = end = named[-1]
    while start > 0 and parts[start - 1] in _BESIDE_A_MEASURE:
        start -= 1
    while end + 1 < len(parts) and parts[end + 1] in _BESIDE_A_MEASURE:
        end += 1
    return "_".join([*parts[:start], *parts[end + 1 :]])
