"""Finds out whose a message is and what it says. This is the one place where a topic is parsed."""

from ehgw.gateway.site import Site
from ehgw.gateway.throttle import STRANGERS, Throttle
from ehgw.wire.messages import Drop, MessageError, Report, Samples, parse

Content = Report | Samples | bytes
"""Bytes are a frame, which only the command that it answers can decode."""


class Router:
    """With no `throttle`, as in a simulation or a replay, every message is admitted."""

    def __init__(self, site: Site, throttle: Throttle | None) -> None:
        self._site, self._throttle = site, throttle

    def route(self, topic: str, payload: bytes, monotonic_s: float, *, retained: bool) -> tuple[int, Content]:
        """The mote's row and its parsed message. Raises `MessageError`."""
        if retained:
            raise MessageError(Drop.RETAINED, "a retained message is no news")
        name, kind = self._site.topics.split(topic) or (topic, "")
        mote = self._site.index.get(name)
        if self._throttle:
            sender = STRANGERS if mote is None else name
            self._throttle.admit(sender, len(payload), self._site.period_s, monotonic_s)
        if mote is None:
            raise MessageError(Drop.UNKNOWN_MOTE, "no such mote is configured")
        if kind == "energy":
            return mote, parse(Report, payload)
        return mote, parse(Samples, payload) if payload.lstrip()[:1] == b"{" else payload
