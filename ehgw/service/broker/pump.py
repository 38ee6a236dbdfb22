"""Runs a paho client from the slot loop. Only connecting, which blocks, gets a thread.

paho's own thread would hand every message over to ours, and those wake-ups cost more than the messages.
"""

import select
import threading
import time
from collections.abc import Callable

from paho.mqtt.client import Client, MQTTMessage

_RECONNECT_S = 1.0
_BATCH_PACKETS, _BATCH_BYTES = 256, 2**20
"""One call takes no more, so that a slot never waits long for its turn."""


class Pump:
    """The client must have had `connect_async`, and be left alone while `connecting`."""

    def __init__(self, client: Client, on_failure: Callable[[Exception], None]) -> None:
        self._client, self._on_failure = client, on_failure
        self._connector: threading.Thread | None = None
        self._retry_s = 0.0
        self._batch: list[MQTTMessage] = []
        self.drained = True
        """Whether the last call took all that had arrived."""
        client.on_message = lambda client, userdata, message: self._batch.append(message)

    @property
    def connecting(self) -> bool:
        return self._connector is not None and self._connector.is_alive()

    def take(self, timeout_s: float) -> list[MQTTMessage]:
        """Wait for the network, but no longer than this, and return the messages at hand."""
        timeout_s, self._batch, self.drained = max(timeout_s, 0.0), [], True
        if self.connecting or self._client.socket() is None:
            self._reconnect(timeout_s)
            return []
        size, flowing = 0, False
        for _ in range(_BATCH_PACKETS):
            if not flowing and not self._readable(timeout_s):
                break
            taken, timeout_s = len(self._batch), 0.0
            self._client.loop_read()
            if flowing := len(self._batch) > taken:
                size += len(self._batch[-1].payload)
            if size > _BATCH_BYTES:
                self.drained = False
                break
        else:
            self.drained = False
        self._client.loop_misc()
        return self._batch

    def _readable(self, timeout_s: float) -> bool:
        """Also writes what is waiting to be written."""
        client, connection = self._client, self._client.socket()
        if connection is None:
            return False
        decrypted = getattr(connection, "pending", int)()  # TLS may hold bytes that select cannot see
        writers = [connection] if client.want_write() else []
        readable, writable, _ = select.select([connection], writers, [], 0.0 if decrypted else timeout_s)
        if writable:
            client.loop_write()
        return bool(readable or decrypted)

    def _reconnect(self, timeout_s: float) -> None:
        if not self.connecting and time.monotonic() >= self._retry_s:
            self._connector = threading.Thread(target=self._connect, name="connect", daemon=True)
            self._connector.start()
        if self._connector and self.connecting:
            self._connector.join(timeout_s)
        elif self._client.socket() is None:
            time.sleep(timeout_s)

    def _connect(self) -> None:
        try:
            self._client.reconnect()
        except (OSError, UnicodeError) as error:
            self._on_failure(error)
        finally:
            self._retry_s = time.monotonic() + _RECONNECT_S
