"""One MQTT connection that speaks for all the emulated motes, since a process cannot hold thousands."""

import contextlib
import queue
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ehgw.errors import EhgwError
from ehgw.files.config import Mqtt
from ehgw.service.broker import mqtt
from ehgw.wire.messages import Publish
from ehgw_hil.scenario.stage import Stage


class GatewayMessage(NamedTuple):
    monotonic_s: float
    message: Publish | None
    """None marks a break: the gateway's status changed, or the connection was lost."""


class MotesConnection:
    """Reconnects by itself. Files in `settings` are found from `folder`."""

    def __init__(self, settings: Mqtt, folder: Path, stage: Stage) -> None:
        self.address = mqtt.address(settings)
        self._settings, self._topics, self._filters = settings, stage.site.topics, _filters(stage)
        self._heard: queue.SimpleQueue[GatewayMessage] = queue.SimpleQueue()
        self._refusal: str | None = None
        self._client = client = mqtt.make_client(settings, folder)
        client.on_connect, client.on_message = self._on_connect, self._on_message
        client.on_disconnect = lambda *_: self._heard.put(GatewayMessage(time.monotonic(), None))
        client.reconnect_delay_set(1, 1)

    def __enter__(self) -> Self:
        try:
            self._client.connect(self._settings.host, mqtt.port(self._settings))
        except OSError as error:
            raise EhgwError(f"cannot reach the broker at {self.address}: {error}") from None
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def take(self, timeout_s: float) -> list[GatewayMessage]:
        """All that has come from the gateway, waiting this long for the first."""
        if self._refusal:
            raise EhgwError(f"the broker at {self.address} refused the connection: {self._refusal}")
        heard = []
        with contextlib.suppress(queue.Empty):
            heard.append(self._heard.get(timeout=max(timeout_s, 0.0)))
            heard += [self._heard.get_nowait() for _ in range(self._heard.qsize())]
        return heard

    def send(self, messages: Iterable[Publish]) -> None:
        for message in messages:
            self._client.publish(message.topic, message.payload, retain=message.retain)

    def _on_connect(self, client: Client, userdata: object, flags: object, code: ReasonCode, _: Any) -> None:
        if code.is_failure:
            self._refusal = str(code)
            return
        client.subscribe([(topic, 0) for topic in self._filters])

    def _on_message(self, client: Client, userdata: object, message: MQTTMessage) -> None:
        is_status = message.topic == self._topics.status
        self._heard.put(
            GatewayMessage(
                time.monotonic(), None if is_status else Publish(message.topic, bytes(message.payload))
            )
        )


def _filters(stage: Stage) -> list[str]:
    """All that the gateway says to the motes, and its estimates."""
    topics = stage.site.topics
    downlinks = {each.downlink_topic for each in stage.formats.values()}
    to_motes = [topics.mote("+", kind) for kind in ("command", "sync", "rule")]
    return [topics.status, *to_motes, topics.estimate_of("+"), topics.estimate, *filter(None, downlinks)]
