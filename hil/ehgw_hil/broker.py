"""A broker of our own on loopback: Mosquitto if it is installed, else amqtt."""

import importlib.util
import os
import shutil
import socket
import sys
import time
from pathlib import Path
from typing import Self

from ehgw.errors import EhgwError
from ehgw_hil.processes import LOOPBACK, Child, free_port

_START_PATIENCE_S = 60.0
_POLL_S = 0.01


def find_mosquitto() -> str | None:
    """Debian and Homebrew put it in sbin, which a user's PATH often lacks."""
    folders = [os.environ.get("PATH", os.defpath), "/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin"]
    return shutil.which("mosquitto", path=os.pathsep.join(folders))


class Broker:
    """Runs between `start` and `stop`, or inside `with`, and may be started again on the same port.

    `settings` are extra mosquitto.conf lines for the listener. Anonymous access is on unless they mention it.
    `embedded` chooses amqtt even where Mosquitto is installed.
    """

    def __init__(
        self, folder: Path, *, port: int | None = None, settings: str = "", embedded: bool = False
    ) -> None:
        self.port = port or free_port()
        self._folder, self._settings = Path(folder), settings
        self._mosquitto = None if embedded else find_mosquitto()
        self._child: Child | None = None

    @property
    def name(self) -> str:
        return "Mosquitto" if self._mosquitto else "amqtt"

    @property
    def pid(self) -> int:
        if self._child is None:
            raise EhgwError("the broker is not running")
        return self._child.pid

    def start(self) -> None:
        """Returns once the broker accepts connections."""
        self.stop()
        self._folder.mkdir(parents=True, exist_ok=True)
        call = self._mosquitto_call(self._mosquitto) if self._mosquitto else self._amqtt_call()
        self._child = Child(call, self._folder / "broker.log")
        try:
            self._await_listening(self._child)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        if self._child is not None:
            child, self._child = self._child, None
            child.stop()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _mosquitto_call(self, program: str) -> list[str]:
        # Started by root, Mosquitto would change to a user who cannot read our folder.
        lines = ["user root"] if os.geteuid() == 0 else []
        lines += ["set_tcp_nodelay true", f"listener {self.port} {LOOPBACK}"]
        if "allow_anonymous" not in self._settings:
            lines.append("allow_anonymous true")
        path = self._folder / "mosquitto.conf"
        path.write_text("\n".join([*lines, self._settings, ""]))
        return [program, "-c", str(path)]

    def _amqtt_call(self) -> list[str]:
        if self._settings:
            raise EhgwError("these broker settings need Mosquitto, which is not installed")
        if importlib.util.find_spec("amqtt") is None:
            raise EhgwError("there is no broker to start: install Mosquitto, or ehgw with the extra 'demo'")
        return [sys.executable, "-P", "-m", "ehgw_hil.embedded_broker", str(self.port)]

    def _await_listening(self, child: Child) -> None:
        until_s = time.monotonic() + _START_PATIENCE_S
        while child.running and time.monotonic() < until_s:
            with socket.socket() as probe:
                if probe.connect_ex((LOOPBACK, self.port)) == 0:
                    return
            time.sleep(_POLL_S)
        raise EhgwError(f"{self.name} did not start on port {self.port}:\n{child.log_tail()}")
