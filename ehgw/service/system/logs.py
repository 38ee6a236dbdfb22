"""Logs on standard error: readable on a terminal, one JSON line an event otherwise."""

import os
import sys
import syslog
import time
from collections import Counter
from collections.abc import Collection, Hashable
from contextlib import suppress
from functools import partialmethod

import structlog
from structlog.typing import FilteringBoundLogger, Processor

from ehgw.service.faults import Fault, FaultKind

_QUIET_S = 60.0

log: FilteringBoundLogger = structlog.get_logger()


class _Stderr:
    """A full disk or a closed pipe under the log must not stop the gateway."""

    def __init__(self) -> None:
        self._journal = _is_journal()

    def write(self, priority: int, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(f"<{priority}>{text}\n" if self._journal else f"{text}\n")
            sys.stderr.flush()

    info = partialmethod(write, syslog.LOG_INFO)
    warning = partialmethod(write, syslog.LOG_WARNING)
    error = partialmethod(write, syslog.LOG_ERR)


def _is_journal() -> bool:
    """journald files a line as "info" unless it begins with its priority. The variable may be inherited."""
    with suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False


def configure() -> None:
    renderers: list[Processor] = (
        # Motes choose some of the values, and repr keeps their control characters off the terminal.
        [
            structlog.dev.ConsoleRenderer(
                repr_native_str=True, exception_formatter=structlog.dev.plain_traceback
            )
        ]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    )
    stamps: list[Processor] = [structlog.processors.add_log_level, structlog.processors.TimeStamper("iso")]
    stderr = _Stderr()
    structlog.configure(processors=stamps + renderers, logger_factory=lambda *_: stderr)


class Warnings:
    """Logs each kind of trouble at most once a minute, with the number of times that it happened."""

    def __init__(self) -> None:
        self._quiet_until_s: dict[Hashable, float] = {}
        self._times: Counter[Hashable] = Counter()

    def warn(self, event: str, kind: str = "", times: int = 1, **fields: object) -> None:
        """`event` and `kind` come from small fixed sets."""
        key, now_s = (event, kind), time.monotonic()
        self._times[key] += times
        if now_s >= self._quiet_until_s.get(key, now_s):
            self._quiet_until_s[key] = now_s + _QUIET_S
            log.warning(event, **({"reason": kind} if kind else {}), times=self._times.pop(key), **fields)


class FaultLog:
    """Logs the faults that have no moment of their own at which to be logged, as they come and go."""

    _KINDS = FaultKind.ACCESS, FaultKind.PACKET_SIZE, FaultKind.NO_RETAIN, FaultKind.RIVAL

    def __init__(self) -> None:
        self._standing: set[Fault] = set()

    def note(self, faults: Collection[Fault]) -> None:
        standing = {fault for fault in faults if fault.kind in self._KINDS}
        for fault in standing - self._standing:
            log.warning("found a fault", reason=fault.kind.value, cause=fault.cause)
        for kind in {fault.kind for fault in self._standing} - {fault.kind for fault in standing}:
            log.info("a fault is gone", reason=kind.value)
        self._standing = standing
