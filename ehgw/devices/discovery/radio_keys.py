"""rtl_433's sensors as it also publishes them: each key bare, on a topic of its own."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from ehgw.devices.discovery.found import FoundDevice, FoundValue
from ehgw.devices.discovery.units import ALL_MEASURES, Conversion
from ehgw.devices.discovery.words import meaning_of_key
from ehgw.devices.paths import to_number

_TOPIC = re.compile(r"(?P<root>.+?)/devices/(?P<device>.+)/(?P<key>[^/]+)")
_MODEL = re.compile("[A-Z]")
"""Each of its models has a capital letter, and other programs' topics under `devices` seldom do."""


class RadioKeys:
    """Gathers the keys under each device's topic, whichever receiver heard them."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._devices: dict[str, FoundDevice] = {}

    def hear(self, topic: str, document: Any) -> bool:
        """Returns whether the topic is rtl_433's."""
        found, value = _TOPIC.fullmatch(topic), to_number(document)
        if not found or not ("rtl" in found["root"].lower() or _MODEL.search(found["device"])):
            return False
        root, device, key = found.groups()
        if value is not None and "TPMS" not in device.split("/") and len(self._devices) < self._limit:
            any_host = re.sub("/[^/]+$", "/+", root)
            sensor = self._devices.setdefault(device, FoundDevice(device.replace("/", " "), "rtl_433", None))
            sensor.add(_findings(f"{any_host}/devices/{device}/{key}", key, value))
        return True

    def devices(self, known: Iterable[FoundDevice]) -> Iterator[FoundDevice]:
        """Those that are not among the devices `known` from whole events."""
        heard: dict[str, list[list[str]]] = {}
        for each in known:
            identity = [str(value) for value in each.match.values()]
            heard.setdefault(identity[-1] if identity else "", []).append(identity)
        for path, device in self._devices.items():
            levels = path.split("/")
            if not any(set(identity) <= set(levels) for identity in heard.get(levels[-1], ())):
                yield device


def _findings(topic: str, key: str, value: float) -> Iterator[FoundValue]:
    if key == "battery_ok":
        yield FoundValue("battery_percent", "@", Conversion(100), 100 * value, key, topic)
    elif (meaning := meaning_of_key(key)) and (
        conversion := ALL_MEASURES[meaning.measure].conversion(meaning.unit, value)
    ):
        yield FoundValue(meaning.measure, "@", conversion, conversion.apply(value), key, topic, meaning.rank)
