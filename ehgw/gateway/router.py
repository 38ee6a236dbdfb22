"""Finds out whose a message is and what it says. This is the one place where a topic is parsed."""

from collections import Counter

from ehgw.devices import DeviceReader, DeviceReading
from ehgw.gateway.site import Site
from ehgw.gateway.throttle import STRANGERS, Incoming, Throttle
from ehgw.gateway.timetable import Moment
from ehgw.wire.messages import (
    Drop,
    MessageError,
    Report,
    Samples,
    Uplink,
    is_json_object,
    parse,
    parse_uplink,
)

Content = Report | Uplink | Samples | bytes | DeviceReading
"""Bytes are a frame, which only the command that it answers can decode."""

_SHARES_OF_A_WILDCARD = 20
"""A filter with wildcards also brings devices that are not configured, so it counts as so many motes."""


class Router:
    """With no `throttle`, as in a simulation or a replay, every message is admitted."""

    def __init__(self, site: Site, throttle: Throttle | None) -> None:
        self._site, self._throttle = site, throttle
        self.devices = DeviceReader(site.devices, site.network.slot_s, site.speedup)
        self._shares = Counter(
            topic for each in site.devices.values() for topic in {f.topic for f in each.fields}
        )

    def route(
        self, topic: str, payload: bytes, now: Moment, unix_s: float, *, retained: bool, broker: str | None
    ) -> list[tuple[int, Content]]:
        """Each mote that a message speaks of, by its row, with what it says. Raises `MessageError`."""
        message = Incoming(topic, payload, broker)
        if sender := self._site.devices and self.devices.hears(topic, broker, len(payload)):
            shares = max(self._shares[sender], 1 if sender == topic else _SHARES_OF_A_WILDCARD)
            self._admit(sender, message, now, shares)
            readings = self.devices.read(topic, payload, retained, now.site_s, unix_s, broker)
            return [(reading.row, reading) for reading in readings]
        if broker is not None or not (own := self._site.topics.split(topic)):
            return []
        name, kind = own
        if retained and kind != "uplink":
            raise MessageError(Drop.RETAINED, "a retained message is no news")
        mote = self._site.index.get(name)
        self._admit(STRANGERS if mote is None else name, message, now)
        if mote is None:
            raise MessageError(Drop.UNKNOWN_MOTE, "no such mote is configured")
        if kind == "uplink":
            return [(mote, parse_uplink(payload))]
        if kind == "energy":
            return [(mote, parse(Report, payload))]
        return [(mote, parse(Samples, payload) if is_json_object(payload) else payload)]

    def _admit(self, sender: str, message: Incoming, now: Moment, shares: int = 1) -> None:
        if self._throttle:
            self._throttle.admit(sender, message, self._site.period_s, now.monotonic_s, shares)
