"""One connection to a broker, from dialling to its end. It is never used again, so nothing stale outlives it.

The slot loop runs it: paho's own thread would hand every message over to ours, and those wake-ups cost more
than the messages. Only dialling, which blocks, gets a thread.
"""

import threading
import time
from collections import deque
from collections.abc import Iterable, Set
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from ehgw.service.broker import causes, mqtt
from ehgw.service.broker.mqtt import Endpoint
from ehgw.service.faults import Fault
from ehgw.wire.messages import Publish

_FILTERS_A_PACKET = 8
"""Some brokers take no more, and it keeps the packet small."""
_BATCH_PACKETS, _BATCH_BYTES = 256, 2**20
"""One read takes no more, so that a slot never waits long for its turn."""


class BrokerMessage(NamedTuple):
    topic: str
    payload: bytes
    broker: str | None = None
    retained: bool = False


class _Ping(NamedTuple):
    mid: int | None
    sent_s: float


class MqttConnection:
    def __init__(self, broker: Endpoint, client_id: str, will: Publish | None = None) -> None:
        self.broker = broker
        self.accepted = self.subscribed = False
        """The broker has accepted the login; and has answered the first subscriptions."""
        self.fault: Fault | None = None
        """Why it ended, once it has."""
        self.reached = self.hung_up = False
        """A socket was opened; and the broker closed it with no word of why."""
        self.refused_filters: set[str] = set()
        self.drained = True
        """Whether the last read took all that had arrived."""
        self._client: Client | None = None
        self._wanted: Set[str] = frozenset()
        self._subscribing: dict[int | None, list[str]] = {}
        self._pings: deque[_Ping] = deque()
        self._batch: list[BrokerMessage] = []
        threading.Thread(target=self._dial, args=(client_id, will), name="connect", daemon=True).start()

    @property
    def socket(self) -> Any:
        """None while dialling, and after the end."""
        return self._client.socket() if self._client else None

    @property
    def wants_write(self) -> bool:
        return self._client is not None and self._client.want_write()

    @property
    def open_pings(self) -> int:
        """The broker answers in order, so it has dealt with all that was sent before the oldest of these."""
        return len(self._pings)

    def lag_s(self, monotonic_s: float) -> float:
        return monotonic_s - self._pings[0].sent_s if self._pings else 0.0

    def listen_to(self, filters: Set[str]) -> None:
        """Have just these subscriptions, from now or from when the broker accepts us."""
        old, self._wanted = self._wanted, filters
        if self._client and self.accepted:
            self._subscribe(self._client, filters - old)
            for batch in _batches(old - filters):
                self._client.unsubscribe(batch)

    def publish(self, message: Publish) -> None:
        if self._client and self.accepted:
            self._client.publish(message.topic, message.payload, message.qos, message.retain)

    def ping(self, unused_topic: str) -> None:
        """Leaving a topic that we never joined is a ping that needs no permission and bothers nobody."""
        if self._client and self.accepted:
            self._pings.append(_Ping(self._client.unsubscribe(unused_topic)[1], time.monotonic()))

    def exchange(self, *, readable: bool, writable: bool) -> list[BrokerMessage]:
        """Do the socket's work, and return the messages at hand."""
        client, self._batch, self.drained = self._client, [], True
        if client is None:
            return []
        try:
            if writable:
                client.loop_write()
            code = self._read(client) if readable else None
        except Exception:  # paho has no one error for bytes that are not MQTT
            code = MQTTErrorCode.MQTT_ERR_PROTOCOL
        if client.socket() is None or code == MQTTErrorCode.MQTT_ERR_PROTOCOL:
            self.hung_up = not self.fault
            unheard = causes.not_greeted(self.broker, protocol_error=code == MQTTErrorCode.MQTT_ERR_PROTOCOL)
            self._end(self.fault or (causes.hung_up(self.broker) if self.accepted else unheard))
        elif client.loop_misc() or client.socket() is None:
            self._end(causes.silent(self.broker))
        return self._batch

    def close(self) -> None:
        """Say goodbye, so that the broker does not publish the will."""
        if self._client:
            self._client.disconnect()
        self._end(causes.silent(self.broker))

    def _read(self, client: Client) -> MQTTErrorCode:
        size = 0
        for _ in range(_BATCH_PACKETS):
            taken, code = len(self._batch), client.loop_read()
            if code or len(self._batch) == taken:
                return code
            if (size := size + len(self._batch[-1].payload)) > _BATCH_BYTES:
                break
        self.drained = False
        return code

    def _end(self, fault: Fault) -> None:
        if connection := self.socket:
            connection.close()
        self._client, self.fault, self.subscribed = None, fault, False

    def _dial(self, client_id: str, will: Publish | None) -> None:
        try:
            client = self.broker.client(client_id)
            client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
            client.on_unsubscribe, client.on_message = self._on_unsubscribe, self._on_message
            if will:
                client.will_set(will.topic, will.payload, 1, will.retain)
            client.connect(self.broker.settings.host, mqtt.port(self.broker.settings), mqtt.KEEPALIVE_S)
        except (OSError, ValueError) as error:
            self.fault = causes.not_dialled(self.broker, error)
            return
        self.reached, self._client = True, client
        if self.fault:  # closed meanwhile
            self.close()

    def _subscribe(self, client: Client, filters: Iterable[str]) -> None:
        for batch in _batches(filters):
            self._subscribing[client.subscribe([(topic, 0) for topic in batch])[1]] = batch

    def _on_connect(self, client: Client, userdata: object, flags: object, code: ReasonCode, _: Any) -> None:
        if code.is_failure:
            self.fault = causes.refused(self.broker, code)
        else:
            self._subscribe(client, self._wanted)
            self.accepted, self.subscribed = True, not self._subscribing

    def _on_subscribe(
        self, client: Client, userdata: object, mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        batch = self._subscribing.pop(mid, [])
        self.refused_filters -= set(batch)
        self.refused_filters |= {topic for topic, code in zip(batch, codes, strict=False) if code.is_failure}
        self.subscribed = self.subscribed or not self._subscribing

    def _on_message(self, client: Client, userdata: object, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:  # it can be nobody's
            return
        self._batch.append(BrokerMessage(topic, bytes(message.payload), self.broker.name, message.retain))

    def _on_unsubscribe(self, client: Client, userdata: object, mid: int, *_: object) -> None:
        if self._pings and self._pings[0].mid == mid:
            self._pings.popleft()


def _batches(topics: Iterable[str]) -> list[list[str]]:
    ordered = sorted(topics)
    return [ordered[i : i + _FILTERS_A_PACKET] for i in range(0, len(ordered), _FILTERS_A_PACKET)]
