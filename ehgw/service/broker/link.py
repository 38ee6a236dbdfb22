"""A link keeps up a connection to one broker. `Link` is all that a broker for devices needs."""

import time
from collections.abc import Iterable, Set

from ehgw.service.broker import causes
from ehgw.service.broker.connection import BrokerMessage, MqttConnection
from ehgw.service.broker.mqtt import Endpoint
from ehgw.service.faults import Fault, FaultKind
from ehgw.service.system.logs import Warnings, log
from ehgw.wire.messages import Publish

RECONNECT_S = 1.0


class Link:
    """It subscribes, and publishes only what it is given: such a broker may allow nothing else."""

    def __init__(self, broker: Endpoint, client_id: str) -> None:
        self.broker, self._client_id = broker, client_id
        self.connection: MqttConnection | None = None
        self.sessions = 0
        """Rises whenever it becomes `online`."""
        self.online = False
        self._filters: Set[str] = frozenset()
        self._needed: Set[str] = frozenset()
        self._lost, self._retry_s = causes.silent(broker), 0.0
        self._warnings = Warnings()

    @property
    def faults(self) -> list[Fault]:
        if not self.connection or not self.online:
            return [self._lost]
        if refused := self.connection.refused_filters & self._needed:
            return [self.broker.fault(FaultKind.ACCESS, f"refused the subscription to {min(refused)}")]
        return []

    def listen_to(self, needed: Set[str], optional: Set[str] = frozenset()) -> None:
        """It is no fault if the broker refuses an `optional` filter."""
        self._needed, self._filters = needed, needed | optional
        if self.connection:
            self.connection.listen_to(self._subscriptions())

    def tend(self, messages: list[BrokerMessage]) -> list[BrokerMessage]:
        """Take what the connection has brought, do what is due, and return the messages for the gateway."""
        now_s = time.monotonic()
        if self.connection and self.connection.fault:
            self._lose(self.connection, self.connection.fault, now_s)
        if not self.connection and now_s >= self._retry_s:
            self.connection = self._dial()
            self.connection.listen_to(self._subscriptions())
        if self.connection and self.connection.subscribed and not self.online:
            self._on_subscribed(self.connection, now_s)
        return messages

    def send(self, messages: Iterable[Publish]) -> None:
        """Publish now or never: what waits in a queue goes stale."""
        if self.connection and self.online:
            for message in messages:
                self.connection.publish(message)

    def close(self) -> None:
        if self.connection:
            self.connection.close()
        self.connection, self.online = None, False

    def _dial(self) -> MqttConnection:
        return MqttConnection(self.broker, self._client_id)

    def _subscriptions(self) -> Set[str]:
        return self._filters

    def _on_subscribed(self, connection: MqttConnection, monotonic_s: float) -> None:
        self.online, self.sessions = True, self.sessions + 1
        log.info("connected", broker=self.broker.address)

    def _lose(self, connection: MqttConnection, fault: Fault, monotonic_s: float) -> None:
        event = (
            "lost the broker"
            if connection.accepted
            else "the broker refused the connection"
            if connection.reached
            else "cannot reach the broker"
        )
        self._warnings.warn(event, fault.kind.value, broker=self.broker.address, cause=fault.cause)
        self.connection, self.online = None, False
        self._lost, self._retry_s = fault, monotonic_s + RECONNECT_S
