"""Tells the devices that a configuration has from those that are new to it."""

from collections.abc import Iterable, Iterator

from ehgw.devices.device import Device
from ehgw.devices.discovery.found import FoundDevice
from ehgw.devices.filters import FilterTable


class KnownDevices:
    """A device is known if a configured one reads a quantity on its topic, and `match` does not differ."""

    def __init__(self, devices: Iterable[Device]) -> None:
        self._matches: FilterTable[list[dict[str, str]]] = FilterTable()
        self._by_any_receiver: dict[str, list[dict[str, str]]] = {}
        for each in (each for device in devices for each in device.fields if each.is_quantity):
            match = {path: str(value) for path, value in each.match}
            self._matches.setdefault(each.topic, []).append(match)
            for topic in _with_one_wildcard(each.topic):
                self._by_any_receiver.setdefault(topic, []).append(match)

    def __contains__(self, found: FoundDevice) -> bool:
        topics = {each.topic or found.topic or "" for each in found.readings.values()}
        return any(
            all(str(found.match.get(path, value)) == value for path, value in match.items())
            for topic in topics
            for matches in (*self._matches.covering(topic), self._by_any_receiver.get(topic, []))
            for match in matches
        )


def _with_one_wildcard(topic: str) -> Iterator[str]:
    """The owner may have named the receiver for which a found topic has +."""
    levels = topic.split("/")
    return ("/".join([*levels[:place], "+", *levels[place + 1 :]]) for place in range(1, len(levels)))
