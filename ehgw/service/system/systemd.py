"""systemd's notify protocol. Outside systemd, nothing is sent."""

import os
import socket
import time
from contextlib import suppress

_FEEDS_A_TIMEOUT = 4


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        watchdog_us = os.environ.get("WATCHDOG_USEC", "")
        watched = watchdog_us.isdigit() and int(watchdog_us) > 0
        self._feed_every_s = int(watchdog_us) / 1e6 / _FEEDS_A_TIMEOUT if watched else float("inf")
        self.next_feed_s = 0.0 if watched else float("inf")

    def ready(self, status: str) -> None:
        self._send(f"READY=1\nSTATUS={status}")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def feed_watchdog(self, monotonic_s: float) -> None:
        if monotonic_s >= self.next_feed_s:
            self.next_feed_s = monotonic_s + self._feed_every_s
            self._send("WATCHDOG=1")

    def close(self) -> None:
        self._socket.close()

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError):
                self._socket.sendto(message.encode(), self._address)
