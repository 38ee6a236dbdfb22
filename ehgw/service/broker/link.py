"""The gateway's session with the broker: its subscriptions, its status, and whether it keeps up."""

import time
from collections.abc import Collection, Iterable
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ehgw.files.config import Mqtt
from ehgw.service.broker import mqtt
from ehgw.service.broker.pump import Pump
from ehgw.service.system.logs import Warnings, log
from ehgw.wire.messages import Publish
from ehgw.wire.topics import Topics

STALL_S = 1.0
"""A broker that has not acknowledged what we sent this long ago is sent no more until it does."""

_FAREWELL_S = 2.0
_FILTERS_A_PACKET = 200


class Link:
    """Subscribes to the motes' topics and to `other_topics`."""

    def __init__(self, client: Client, settings: Mqtt, topics: Topics, other_topics: Collection[str]) -> None:
        self._client, self._topics, self._other_topics = client, topics, other_topics
        self._address, self._warnings = mqtt.address(settings), Warnings()
        self._filters = self._mote_filters(["+"])
        self._subscribed = False
        self._asked_s: float | None = None
        self._pump = Pump(client, lambda error: self._warn("cannot reach the broker", error))
        self.sessions = 0
        """Rises at every connection."""

        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_unsubscribe
        client.will_set(topics.status, "offline", qos=1, retain=True)
        client.connect_async(settings.host, mqtt.port(settings), mqtt.KEEPALIVE_S)

    @property
    def ready(self) -> bool:
        return self._subscribed and (self._asked_s is None or time.monotonic() - self._asked_s < STALL_S)

    @property
    def drained(self) -> bool:
        return self._pump.drained

    def take(self, timeout_s: float) -> list[MQTTMessage]:
        return self._pump.take(timeout_s)

    def send(self, messages: Collection[Publish]) -> None:
        """Publish now or never: a command that waits in a queue goes stale."""
        if not messages or not self._subscribed:
            return
        for message in messages:
            self._client.publish(message.topic, message.payload, retain=message.retain)
        if self._asked_s is None:
            # Leaving a topic that we never joined is a ping that needs no permission and bothers nobody.
            self._asked_s = time.monotonic()
            self._client.unsubscribe(self._topics.status)

    def listen_to(self, motes: Iterable[str]) -> None:
        """Hear only these motes, or all for `+`."""
        old, self._filters = self._filters, self._mote_filters(motes)
        if not self._pump.connecting:
            for batch in _batches(self._filters - old):
                self._client.subscribe([(topic, 0) for topic in batch])
            for batch in _batches(old - self._filters):
                self._client.unsubscribe(batch)

    def close(self) -> None:
        """Say `offline`. If the broker does not listen, the last will says it."""
        if not self._subscribed:
            return
        until_s = time.monotonic() + _FAREWELL_S
        farewell = self._client.publish(self._topics.status, "offline", qos=1, retain=True)
        while self._subscribed and time.monotonic() < until_s:
            if farewell.is_published():
                self._client.disconnect()
                return
            self.take(until_s - time.monotonic())

    def _mote_filters(self, motes: Iterable[str]) -> set[str]:
        return {self._topics.mote(mote, kind) for mote in motes for kind in ("energy", "samples")}

    def _on_connect(self, client: Client, userdata: object, flags: object, code: ReasonCode, _: Any) -> None:
        if code.is_failure:
            self._warn("the broker refused the connection", code)
        else:
            client.subscribe([(topic, 0) for topic in (*self._filters, *self._other_topics)])

    def _on_subscribe(
        self, client: Client, userdata: object, mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        if any(code.is_failure for code in codes):
            self._warn("the broker refused a subscription", "see `ehgw check --connect`")
        if not self._subscribed:
            client.publish(self._topics.status, "online", retain=True)
            self._asked_s, self._subscribed = None, True
            self.sessions += 1
            log.info("connected", broker=self._address)

    def _on_unsubscribe(self, *_: object) -> None:
        self._asked_s = None

    def _on_disconnect(
        self, client: Client, userdata: object, flags: object, code: ReasonCode, _: Any
    ) -> None:
        self._subscribed = False
        if code.is_failure:
            self._warn("lost the broker", code)

    def _warn(self, event: str, cause: object) -> None:
        self._warnings.warn(event, broker=self._address, cause=str(cause))


def _batches(topics: set[str]) -> list[list[str]]:
    ordered = sorted(topics)
    return [ordered[i : i + _FILTERS_A_PACKET] for i in range(0, len(ordered), _FILTERS_A_PACKET)]
