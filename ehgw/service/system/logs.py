"""Logs on standard error: readable on a terminal, one JSON line an event otherwise."""

import sys
import time
from collections import Counter
from collections.abc import Hashable

import structlog
from structlog.typing import FilteringBoundLogger, Processor

_QUIET_S = 60.0

log: FilteringBoundLogger = structlog.get_logger()


class _Stderr:
    """A full disk or a closed pipe under the log must not stop the gateway."""

    def write(self, text: str) -> None:
        try:
            sys.stderr.write(text + "\n")
            sys.stderr.flush()
        except OSError:
            pass

    info = warning = error = write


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
    structlog.configure(processors=stamps + renderers, logger_factory=lambda *_: _Stderr())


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
