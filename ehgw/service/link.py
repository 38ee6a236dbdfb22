"""The gateway's session with the broker. Callbacks run on paho's thread, and do little."""

import sys
import threading
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ehgw.files.config import Mqtt
from ehgw.service import mqtt
from ehgw.service.inbox import Inbox
from ehgw.service.logs import Warnings, log
from ehgw.wire.messages import Publish

_RECONNECT_S = 1, 3
_FAREWELL_S = 2.0
_STALL_S = 0.5, 5.0
"""A broker is stalled after half a slot of silence, within these bounds."""
_FILTERS_A_PACKET = 200


class Link:
    """`handlers` take the payloads of topics that are not the motes', on paho's thread."""

    def __init__(
        self, client: Client, settings: Mqtt, inbox: Inbox, handlers: Mapping[str, Callable[[bytes], None]]
    ) -> None:
        self._client, self._settings, self._inbox, self._handlers = client, settings, inbox, handlers
        self._topics = inbox.site.topics
        self._warnings = Warnings()
        self._filters = self._mote_filters(["+"])
        self._lock = threading.Lock()
        self._subscribed = False
        self._disconnected = threading.Event()
        self._asked_s: float | None = None
        self.sessions = 0
        """Rises at every connection."""

        client.suppress_exceptions = True  # one would end paho's thread, and nobody would know
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_subscribe, client.on_unsubscribe = self._on_subscribe, self._on_unsubscribe
        client.on_message, client.on_disconnect = self._on_message, self._on_disconnect
        client.reconnect_delay_set(*_RECONNECT_S)
        client.will_set(self._topics.status, "offline", qos=1, retain=True)

    def start(self) -> None:
        self._client.connect_async(self._settings.host, mqtt.port(self._settings), mqtt.KEEPALIVE_S)
        self._client.loop_start()

    def stop(self) -> None:
        """Say `offline`. If the broker does not listen, the last will says it."""
        was_subscribed, self._subscribed = self._subscribed, False
        self._client.on_subscribe = None
        if was_subscribed:
            self._disconnected.clear()
            farewell = self._client.publish(self._topics.status, "offline", qos=1, retain=True)
            if not farewell.rc:
                farewell.wait_for_publish(_FAREWELL_S)
                if farewell.is_published():
                    self._client.disconnect()
                    self._disconnected.wait(_FAREWELL_S)

    @property
    def ready(self) -> bool:
        """Subscribed, and the broker has kept up with what we sent."""
        asked_s, (least_s, most_s) = self._asked_s, _STALL_S
        patience_s = min(max(self._inbox.site.period_s / 2, least_s), most_s)
        return self._subscribed and (asked_s is None or time.monotonic() - asked_s < patience_s)

    def send(self, messages: Collection[Publish]) -> None:
        """Publish now or never: a command that waits in a queue goes stale."""
        if not messages or not self.ready:
            return
        for message in messages:
            self._client.publish(message.topic, message.payload, retain=message.retain)
        if self._asked_s is None:
            # Leaving a topic that we never joined is a ping that needs no permission and bothers nobody.
            self._asked_s = time.monotonic()
            self._client.unsubscribe(self._topics.status)

    def listen_to(self, motes: Iterable[str]) -> None:
        """Hear only these motes, or all for `+`."""
        with self._lock:
            old, self._filters = self._filters, self._mote_filters(motes)
            for batch in _batches(self._filters - old):
                self._client.subscribe([(topic, 0) for topic in batch])
            for batch in _batches(old - self._filters):
                self._client.unsubscribe(batch)

    def _mote_filters(self, motes: Iterable[str]) -> set[str]:
        return {self._topics.mote(mote, kind) for mote in motes for kind in ("energy", "samples")}

    def _on_connect(self, client: Client, userdata: object, flags: object, code: ReasonCode, _: Any) -> None:
        if code.is_failure:
            self._warn("the broker refused the connection", code)
            return
        with self._lock:
            client.subscribe([(topic, 0) for topic in (*self._filters, *self._handlers)])

    def _on_subscribe(
        self, client: Client, userdata: object, mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        if any(code.is_failure for code in codes):
            self._warn("the broker refused a subscription", "see `ehgw check --connect`")
        if not self._subscribed:
            client.publish(self._topics.status, "online", retain=True)
            self._asked_s, self._subscribed = None, True
            self.sessions += 1
            log.info("connected", broker=mqtt.address(self._settings))
            self._inbox.wake()

    def _on_unsubscribe(self, *_: object) -> None:
        self._asked_s = None

    def _on_message(self, client: Client, userdata: object, message: MQTTMessage) -> None:
        topic, payload = message.topic, bytes(message.payload)
        if handler := self._handlers.get(topic):
            handler(payload)
        else:
            self._inbox.put(topic, payload, bool(message.retain))

    def _on_connect_fail(self, *_: object) -> None:
        self._warn("cannot reach the broker", sys.exception())  # paho calls this while it handles the error

    def _on_disconnect(
        self, client: Client, userdata: object, flags: object, code: ReasonCode, _: Any
    ) -> None:
        self._subscribed = False
        self._disconnected.set()
        if code.is_failure:
            self._warn("lost the broker", code)

    def _warn(self, event: str, cause: object) -> None:
        self._warnings.warn(event, broker=mqtt.address(self._settings), cause=str(cause))


def _batches(topics: set[str]) -> list[list[str]]:
    ordered = sorted(topics)
    return [ordered[i : i + _FILTERS_A_PACKET] for i in range(0, len(ordered), _FILTERS_A_PACKET)]
