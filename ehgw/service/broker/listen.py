"""Listens to all of a broker's topics for a while, and publishes nothing."""

import secrets
import time
from collections.abc import Iterator
from contextlib import closing

from ehgw.errors import EhgwError
from ehgw.service.broker import causes
from ehgw.service.broker.connection import BrokerMessage, MqttConnection
from ehgw.service.broker.diagnosis import PATIENCE_S
from ehgw.service.broker.mqtt import Endpoint
from ehgw.service.broker.pump import pump, pump_until

_PAUSE_S = 0.25


def listen(broker: Endpoint, topic_filter: str, seconds: float) -> Iterator[list[BrokerMessage]]:
    """The messages at hand, a few times a second, once subscribed. Raises `EhgwError` with the cause."""
    broker.client()  # a file that is missing is the user's input, and no fault of the broker's
    with closing(MqttConnection(broker, f"ehgw-discover-{secrets.token_hex(4)}")) as connection:
        connection.listen_to({topic_filter})
        first = pump_until(connection, lambda: connection.subscribed, PATIENCE_S)
        if not connection.subscribed:
            raise EhgwError((connection.fault or causes.silent(broker)).cause)
        if connection.refused_filters:
            raise EhgwError(
                f"the broker at {broker.address} refuses a subscription to {topic_filter}; "
                "name one that its ACL allows with --topic"
            )
        until_s = time.monotonic() + seconds
        yield first
        while (left_s := until_s - time.monotonic()) > 0:
            yield pump([connection], min(left_s, _PAUSE_S))[0]
            if connection.fault:
                raise EhgwError(connection.fault.cause)
