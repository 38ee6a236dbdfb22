"""Child processes that never outlive us."""

import ctypes
import os
import re
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

LOOPBACK = "127.0.0.1"
_PR_SET_PDEATHSIG = 1
_STOP_PATIENCE_S = 10.0


class Child:
    """A process whose output goes to a log. It has its own session, so Ctrl-C reaches only us."""

    def __init__(self, call: Sequence[str], log: Path) -> None:
        self._log = log
        with log.open("ab") as output:
            self._process = subprocess.Popen(
                call,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                preexec_fn=_die_with_parent(),
            )

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def cpu_s(self) -> float | None:
        """The processor time that it has used. None without Linux's /proc; so is `peak_resident_mb`."""
        if not (stat := self._proc("stat")):
            return None
        user_ticks, system_ticks = stat.rpartition(")")[2].split()[11:13]
        return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")

    def peak_resident_mb(self) -> float | None:
        found = re.search(r"VmHWM:\s*(\d+) kB", self._proc("status"))
        return int(found[1]) * 1024 / 1e6 if found else None

    def log_tail(self, lines: int = 10) -> str:
        return "\n".join(self._log.read_text(errors="replace").splitlines()[-lines:])

    def stop(self) -> int:
        """Ask it to end, insist if it does not, and return its exit status."""
        try:
            self._process.terminate()
            self._process.send_signal(signal.SIGCONT)  # a frozen process hears nothing
            self._process.wait(_STOP_PATIENCE_S)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self._process.kill()
        return self._process.wait()

    def _proc(self, name: str) -> str:
        try:
            return Path(f"/proc/{self.pid}/{name}").read_text()
        except OSError:
            return ""


def _die_with_parent() -> Callable[[], object] | None:
    """Have Linux kill the child when we die. It watches the starting thread, so only the main one asks."""
    if sys.platform != "linux" or threading.current_thread() is not threading.main_thread():
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        port: int = probe.getsockname()[1]
    return port
