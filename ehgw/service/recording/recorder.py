"""Writes the recording on a thread of its own, into two files of half the limit each."""

import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from queue import Full, Queue
from typing import Any, NamedTuple

from ehgw import __version__
from ehgw.files.config import Setup
from ehgw.files.model import format_model
from ehgw.gateway.events import Dropped, Output
from ehgw.service.broker.connection import BrokerMessage
from ehgw.service.faults import Fault, FaultKind
from ehgw.service.recording.lines import ALGORITHMS, FILE_NAME, Header, Line, Message, Stop, Tick, digest
from ehgw.service.start import Start
from ehgw.service.system.logs import Warnings
from ehgw.wire.messages import MAX_SAMPLES_BYTES, Drop, Publish

_NEARLY_FULL = 0.8
"""A part can only end between slots, so the next is asked for while there is room."""
_CHUNK_BYTES = 2**16
_QUEUED_CHUNKS = 64
_RETRY_S = 60.0
_FAREWELL_S = 5.0


class _Chunk(NamedTuple):
    data: bytes
    begins_part: bool
    begins_file: bool


class Recorder:
    """A part with a line missing would replay wrongly, so any fault ends the part."""

    def __init__(self, folder: Path) -> None:
        self._path, self._warnings = folder / FILE_NAME, Warnings()
        self._chunks: Queue[_Chunk | None] = Queue(_QUEUED_CHUNKS)
        self._buffer = bytearray()
        self._limit_bytes = 0.0
        self._file_bytes = 0
        with suppress(OSError):
            self._file_bytes = self._path.stat().st_size
        self._failed_s: float | None = None
        self.faults: list[Fault] = []
        self._thread = threading.Thread(target=self._work, name="recording", daemon=True)
        self._thread.start()

    @property
    def wants_new_part(self) -> bool:
        if not self._limit_bytes:
            return False
        if self._failed_s is not None:
            return time.monotonic() - self._failed_s > _RETRY_S
        return self._file_bytes > _NEARLY_FULL * self._limit_bytes

    def begin(self, setup: Setup, start: Start) -> None:
        """Begin a part, or stop recording if the configuration asks for none."""
        self.flush()
        settings, self._failed_s, self.faults = setup.config.recording, None, []
        self._limit_bytes = settings.max_mb * 1e6 / 2 if settings else 0.0
        if not settings:
            return
        header = Header(
            version=__version__,
            algorithms=ALGORITHMS,
            config=_without_logins(setup),
            models={
                each.name: format_model(each.model)
                for each in setup.site.quantities
                if each.model.known.any()
            },
            refitted={
                each.name: format_model(each.refitted) for each in setup.site.quantities if each.refitted
            },
            first_slot=start.first_slot,
            monotonic_s=start.monotonic_s,
            checkpoint=start.checkpoint.to_bytes() if start.checkpoint else None,
            downtime_s=start.downtime_s,
            trusted=start.trusted,
        )
        data = _encoded(header)
        if len(data) > self._limit_bytes / 2:
            self._limit_bytes = 0.0
            self._fail(f"recording.max_mb should be at least {4 * len(data) / 1e6:.2g} for this site")
            return
        fresh = not self._file_bytes or self._file_bytes + len(data) > _NEARLY_FULL * self._limit_bytes
        if not fresh:
            data = b"\n" + data  # a crash may have cut the last line short
        self._file_bytes = len(data) + (0 if fresh else self._file_bytes)
        self._send(_Chunk(data, begins_part=True, begins_file=fresh))

    def message(self, monotonic_s: float, unix_s: float, message: BrokerMessage, output: Output) -> None:
        if self._limit_bytes and not _changed_nothing(message, output):
            sent = digest(output.publishes)
            self._add(Message(monotonic_s=monotonic_s, unix_s=unix_s, sent=sent, **message._asdict()))

    def tick(
        self,
        monotonic_s: float,
        unix_s: float,
        connected: bool,
        planning_s: float,
        fell_back: bool,
        sent: Sequence[Publish],
    ) -> None:
        if self._limit_bytes:
            self._add(
                Tick(
                    monotonic_s=monotonic_s,
                    unix_s=unix_s,
                    connected=connected,
                    planning_s=planning_s,
                    fell_back=fell_back,
                    sent=digest(sent),
                )
            )

    def stop(self, sent: Sequence[Publish]) -> None:
        if self._limit_bytes:
            self._add(Stop(sent=digest(sent)))

    def flush(self) -> None:
        if self._buffer and self._failed_s is None:
            self._send(_Chunk(bytes(self._buffer), begins_part=False, begins_file=False))
        self._buffer.clear()

    def close(self) -> None:
        self.flush()
        self._send(None)
        self._thread.join(_FAREWELL_S)

    def _add(self, line: Line) -> None:
        if self._failed_s is None:
            data = _encoded(line)
            self._file_bytes += len(data)
            if self._file_bytes <= self._limit_bytes:
                self._buffer += data
            if len(self._buffer) > _CHUNK_BYTES:
                self.flush()

    def _send(self, chunk: _Chunk | None) -> None:
        try:
            self._chunks.put_nowait(chunk)
        except Full:
            self._fail("the disk does not keep up")

    def _work(self) -> None:
        whole = False
        while chunk := self._chunks.get():
            try:
                if chunk.begins_file and self._path.exists():
                    self._path.replace(self._path.with_suffix(".old.jsonl"))
                if whole := whole or chunk.begins_part:
                    with self._path.open("ab") as file:
                        file.write(chunk.data)
            except OSError as error:
                whole = False
                self._fail(str(error))

    def _fail(self, cause: str) -> None:
        self._failed_s = time.monotonic()
        self.faults = [Fault(FaultKind.RECORDING, f"the recording cannot be written: {cause}")]
        self._warnings.warn("cannot record", cause=cause)


def _without_logins(setup: Setup) -> dict[str, Any]:
    config = setup.config.model_dump(exclude={"mqtt", "state_dir", "http"})
    return config | {"mote_ids": setup.site.motes, "brokers": {name: {} for name in setup.config.brokers}}


def _changed_nothing(message: BrokerMessage, output: Output) -> bool:
    """Whether it is one of those that could fill the recording, and that the gateway turns away unread."""
    flooded = any(isinstance(event, Dropped) and event.reason is Drop.FLOOD for event in output.events)
    return flooded or len(message.payload) > MAX_SAMPLES_BYTES


def _encoded(line: Line) -> bytes:
    return line.model_dump_json(exclude_none=isinstance(line, Message)).encode() + b"\n"
