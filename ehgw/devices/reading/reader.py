"""Routes other stacks' messages to their devices, at a cost that does not grow with their number."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from ehgw.devices.catalogue import Stack
from ehgw.devices.device import Device, DeviceReading
from ehgw.devices.filters import FilterTable, has_wildcard
from ehgw.devices.paths import parse_payload
from ehgw.devices.reading.faults import DeviceFault, FaultList
from ehgw.devices.reading.sender import ParsedMessage, Sender
from ehgw.devices.reading.settings import READING
from ehgw.devices.reading.sharing import MatchTable
from ehgw.wire.messages import Drop, MessageError


@dataclass(slots=True)
class _Bridge:
    """A program that sends its cache again as it starts."""

    is_offline: bool = False
    started_s: float = -math.inf

    def hear(self, payload: bytes, site_s: float) -> None:
        if self.is_offline and b"online" in payload:
            self.started_s = site_s
        self.is_offline = b"offline" in payload


@dataclass(slots=True)
class _Route:
    topic_filter: str
    tables: dict[tuple[str, ...], MatchTable] = field(default_factory=dict)
    skipping: Stack | None = None
    """For a filter with wildcards, the stack whose other topics it passes over."""
    bridge: _Bridge | None = None


class DeviceReader:
    """Reads the messages of `devices`, which are given by their rows. `broker` is None for `[mqtt]`."""

    def __init__(self, devices: Mapping[int, Device], slot_s: float = math.inf, speedup: float = 1.0) -> None:
        self._faults = FaultList()
        self._resend_s = min(READING.resend_s * speedup, max(READING.resend_s, slot_s))
        self._routes: defaultdict[str | None, FilterTable[_Route]] = defaultdict(FilterTable)
        self._bridges: dict[int, _Bridge] = {}
        self._wanted: defaultdict[str | None, set[str]] = defaultdict(set)
        for row, device in devices.items():
            self._add(Sender(row, device, self._faults, slot_s, speedup))
        self.filters = {
            broker: tuple(sorted(each for each in wanted if len(self._routes[broker].covering(each)) == 1))
            for broker, wanted in self._wanted.items()
        }
        """What to subscribe to on each broker. None of them covers another."""

    @property
    def faults(self) -> tuple[DeviceFault, ...]:
        return self._faults.all()

    def hears(self, topic: str, broker: str | None = None, size: int = 0) -> str | None:
        """The filter by which a message is a device's; None for one that is to be passed over quietly."""
        routes = self._find(topic, broker, size)
        return routes[0].topic_filter if routes else None

    def read(
        self,
        topic: str,
        payload: bytes,
        retained: bool,
        site_s: float,
        unix_s: float,
        broker: str | None = None,
    ) -> list[DeviceReading]:
        """What a message says of each device; empty if nothing. Raises `MessageError`, also for a copy."""
        routes = self._find(topic, broker, len(payload))
        if not routes or not payload:  # an empty message only clears a retained one
            return []
        if len(payload) > READING.max_bytes:
            raise MessageError(Drop.TOO_LARGE, f"{len(payload)} bytes, and the limit is {READING.max_bytes}")
        message = ParsedMessage(topic, parse_payload(payload), retained, site_s, unix_s)
        readings, copy = [], None
        for route in routes:
            if route.bridge:
                route.bridge.hear(payload, site_s)
            for table in route.tables.values():
                for sender, fields in table.find(message).items():
                    bridge = self._bridges.get(sender.row)
                    message.resent = bridge is not None and site_s - bridge.started_s < self._resend_s
                    try:
                        readings.append(sender.read(fields, message))
                    except MessageError as error:
                        copy = error
        if copy and not any(readings):
            raise copy
        return [reading for reading in readings if reading]

    def _find(self, topic: str, broker: str | None, size: int) -> list[_Route]:
        """A wildcard also brings a stack's own topics, such as zigbee2mqtt's list of devices."""
        return [
            route
            for route in (self._routes[broker].covering(topic) if broker in self._routes else ())
            if route.topic_filter == topic
            or (size <= READING.max_bytes and not (route.skipping and route.skipping.skips(topic)))
        ]

    def _add(self, sender: Sender) -> None:
        device, stack = sender.device, sender.device.stack
        for each in device.fields:
            route, paths = self._route(device.broker, each.topic), tuple(path for path, _ in each.match)
            if has_wildcard(each.topic) and not each.optional:
                route.skipping = route.skipping or stack
            if paths not in route.tables:
                route.tables[paths] = MatchTable(paths, self._faults)
            route.tables[paths].add(sender, each)
        if stack and stack.state_topic and (groups := stack.groups(device.topic)):
            route = self._route(device.broker, stack.state_topic.format_map(groups))
            self._bridges[sender.row] = route.bridge = route.bridge or _Bridge()

    def _route(self, broker: str | None, topic_filter: str) -> _Route:
        self._wanted[broker].add(topic_filter)
        return self._routes[broker].setdefault(topic_filter, _Route(topic_filter))
