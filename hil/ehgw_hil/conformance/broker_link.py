"""The way to a board through a broker, in the gateway's place."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ehgw.errors import EhgwError
from ehgw.files.config import Mqtt
from ehgw.service.broker import mqtt
from ehgw.wire.topics import Topics
from ehgw_hil.conformance.link import BoardMessage

_CONNECT_PATIENCE_S = 30.0
_ECHO_PATIENCE_S = 10.0
_POLL_S = 0.5
_FROM_BOARD = ("energy", "samples", "uplink")


class BrokerLink:
    """paho runs on the caller's thread, inside the calls that wait."""

    def __init__(self, settings: Mqtt, site: str, mote: str) -> None:
        self._settings, self._topics, self._mote = settings, Topics(site), mote
        self._broker = f"the broker at {mqtt.address(settings)}"
        self._heard: deque[BoardMessage] = deque()
        self._status: bytes | None = None
        self._refusal: ReasonCode | None = None
        self._subscriptions = 0
        self._left_a_rule = False
        self._client = mqtt.make_client(settings, Path())
        self._client.on_connect, self._client.on_subscribe = self._on_connect, self._on_subscribe
        self._client.on_message = self._on_message
        self._client.will_set(self._topics.status, "offline", retain=True)

    @contextmanager
    def playing_gateway(self) -> Iterator[None]:
        """The site is `online` inside, for boards that wait for that. One that is so already is refused."""
        try:
            self._connect()
            if self._status == b"online":
                raise EhgwError(
                    f"a gateway is online at site {self._topics.site}, and two would confuse its motes: "
                    "stop it, or give the board another site"
                )
            try:
                self._announce()
                yield
            finally:
                if self._left_a_rule:  # it would have the board send every few seconds
                    self._client.publish(self._topics.mote(self._mote, "rule"), retain=True)
                self._client.publish(self._topics.status, "offline", retain=True)
        finally:
            self._client.disconnect()

    def monotonic_s(self) -> float:
        return time.monotonic()

    def send(self, kind: str, payload: bytes) -> None:
        """A rule is retained, as the gateway's are."""
        is_rule = kind == "rule"
        self._left_a_rule |= is_rule
        self._client.publish(self._topics.mote(self._mote, kind), payload, qos=int(is_rule), retain=is_rule)

    def peek(self, until_s: float) -> BoardMessage | None:
        self._serve(lambda: bool(self._heard), until_s)
        return self._heard[0] if self._heard else None

    def receive(self, until_s: float) -> BoardMessage | None:
        return self._heard.popleft() if self.peek(until_s) else None

    def _connect(self) -> None:
        try:
            self._client.connect(self._settings.host, mqtt.port(self._settings), mqtt.KEEPALIVE_S)
        except OSError as error:
            raise EhgwError(f"cannot reach {self._broker}: {error}") from None
        self._await(self._client.is_connected)
        self._client.subscribe(self._topics.status)
        # A retained status follows the first acknowledgement, so it is here by the second.
        self._client.subscribe([(self._topics.mote(self._mote, kind), 0) for kind in _FROM_BOARD])
        self._await(lambda: self._subscriptions == 2)

    def _announce(self) -> None:
        """A broker does not tell a client what its ACL denies: only a round trip does."""
        self._client.publish(self._topics.status, "online", retain=True)
        self._serve(lambda: self._status == b"online", time.monotonic() + _ECHO_PATIENCE_S)
        if self._status != b"online":
            raise EhgwError(
                f"{self._broker} does not let this user act as the gateway of {self._topics.site}"
            )

    def _await(self, condition: Callable[[], bool]) -> None:
        self._serve(condition, time.monotonic() + _CONNECT_PATIENCE_S)
        if not condition():
            raise EhgwError(f"{self._broker} does not answer")

    def _serve(self, done: Callable[[], bool], until_s: float) -> None:
        while not done() and (left_s := until_s - time.monotonic()) > 0:
            if self._client.loop(min(left_s, _POLL_S)):
                cause = (
                    f"refused the connection: {self._refusal}" if self._refusal else "closed the connection"
                )
                raise EhgwError(f"{self._broker} {cause}")

    def _on_connect(self, client: object, userdata: object, flags: object, code: ReasonCode, _: Any) -> None:
        self._refusal = code if code.is_failure else None

    def _on_subscribe(self, *_: object) -> None:
        self._subscriptions += 1

    def _on_message(self, client: object, userdata: object, message: MQTTMessage) -> None:
        if message.topic == self._topics.status:
            self._status = bytes(message.payload)
        elif not message.retain and (parts := self._topics.split(message.topic)):
            self._heard.append(BoardMessage(parts[1], bytes(message.payload), time.monotonic()))
