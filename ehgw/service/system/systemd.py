"""systemd's notify protocol. Outside systemd, nothing is sent."""

import os
import socket
import time
from contextlib import suppress

from ehgw.service.status import Status

_FEEDS_A_TIMEOUT = 4
_STATUS_CHARACTERS = 900
"""systemd ignores a message of over 4,096 bytes."""


def status_line(status: Status) -> str:
    site = status.setup.site
    channels = f" on {site.network.channels} channels" if site.commanded.any() else ""
    parts = [f"{site.name}: {len(site.motes)} motes{channels}", *(fault.cause for fault in status.faults)]
    return " ".join("; ".join(parts).split())[:_STATUS_CHARACTERS]  # a line end would begin another key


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
        self._status: str | None = None

    def ready(self, status: str) -> None:
        self._status = status
        self._send(f"READY=1\nSTATUS={status}")

    def report(self, status: str) -> None:
        """What `systemctl status` shows, once the daemon is ready."""
        if self._status not in (None, status):
            self._status = status
            self._send(f"STATUS={status}")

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
                self._socket.sendto(message.encode(errors="replace"), self._address)
