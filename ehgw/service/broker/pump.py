"""Waits on several connections at once."""

import select
import time
from collections.abc import Callable, Sequence

from ehgw.service.broker.connection import BrokerMessage, MqttConnection

_DIALLING_POLL_S = 0.02


def pump(connections: Sequence[MqttConnection], timeout_s: float) -> list[list[BrokerMessage]]:
    """Wait for the network, but no longer than this, and return each connection's messages."""
    sockets = [connection.socket for connection in connections]
    live = [socket for socket in sockets if socket]
    decrypted = [socket for socket in live if getattr(socket, "pending", int)()]  # select cannot see these
    writers = [each.socket for each in connections if each.wants_write and each.socket]
    if any(not socket and not each.fault for socket, each in zip(sockets, connections, strict=True)):
        timeout_s = min(timeout_s, _DIALLING_POLL_S)
    readable, writable, _ = select.select(live, writers, [], 0.0 if decrypted else max(timeout_s, 0.0))
    return [
        connection.exchange(readable=socket in readable or socket in decrypted, writable=socket in writable)
        for connection, socket in zip(connections, sockets, strict=True)
    ]


def pump_until(
    connection: MqttConnection, done: Callable[[], object], patience_s: float
) -> list[BrokerMessage]:
    """Run one connection until `done()`, its end or the end of our patience, and return its messages."""
    until_s, messages = time.monotonic() + patience_s, []
    while not done() and not connection.fault and (left_s := until_s - time.monotonic()) > 0:
        messages += pump([connection], left_s)[0]
    return messages
