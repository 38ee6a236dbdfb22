"""What each address answers."""

import gzip
import re
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus
from importlib.resources import files
from urllib.parse import parse_qsl

from prometheus_client import generate_latest

from ehgw.errors import InputError
from ehgw.service import words
from ehgw.service.http import api, metrics
from ehgw.service.http.board import Board
from ehgw.service.status import Status

MAX_HISTORY_SLOTS = 5000
_HISTORY_SLOTS = 120
_DISK_PATIENCE_S = 2.0
_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_FILE_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str = "application/json"
    code: HTTPStatus = HTTPStatus.OK

    @cached_property
    def zipped(self) -> bytes:
        return gzip.compress(self.body, compresslevel=1)


def refusal(code: HTTPStatus, why: str) -> Response:
    return Response(api.encode({"error": why}), code=code)


class Routes:
    def __init__(self, board: Board) -> None:
        self._board, self._files, self._metrics = board, _page_files(), metrics.registry(board)
        self._latest: tuple[Status, dict[str, str], Response] | None = None
        # One thread at a time competes with the slot loop. The disk has its own turn, since it can hang.
        self._formatting, self._reading = threading.Lock(), threading.Lock()

    def answer(self, target: str) -> Response:
        path, _, query = target.partition("?")
        status = self._board.status
        problems = words.problems(status, time.monotonic())
        if path in self._files:
            return self._files[path]
        if path == "/healthz":
            code = HTTPStatus.SERVICE_UNAVAILABLE if problems else HTTPStatus.OK
            return Response(api.encode(api.health(problems)), code=code)
        if status is None:
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, problems["loop"])
        try:
            return self._report(path, dict(parse_qsl(query)), status, problems)
        except InputError as error:
            return refusal(HTTPStatus.BAD_REQUEST, str(error))

    def _report(self, path: str, query: dict[str, str], status: Status, problems: dict[str, str]) -> Response:
        if path == "/api/history":
            return self._history(query, status)
        if path == "/api/slots":
            after = _whole_number(query, "after", -1)
            return self._from_disk(lambda: api.slots(self._board, after))
        with self._formatting:
            if path == "/api/status":
                return self._overview(status, problems)
            if path == "/metrics":
                return Response(generate_latest(self._metrics), _METRICS_TYPE)
        known = "/, /healthz, /metrics, /api/status, /api/slots and /api/history"
        return refusal(HTTPStatus.NOT_FOUND, f"no such address; there are {known}")

    def _overview(self, status: Status, problems: dict[str, str]) -> Response:
        if self._latest is None or self._latest[:2] != (status, problems):
            self._latest = status, problems, Response(api.encode(api.overview(self._board, status, problems)))
        return self._latest[2]

    def _history(self, query: dict[str, str], status: Status) -> Response:
        mote, count = query.get("mote"), _whole_number(query, "slots", _HISTORY_SLOTS)
        if mote is None:
            raise InputError("mote: missing; ask for /api/history?mote=ID")
        if not 1 <= count <= MAX_HISTORY_SLOTS:
            raise InputError(f"slots: should be from 1 to {MAX_HISTORY_SLOTS}, found {count}")
        if mote not in status.setup.site.index:
            return refusal(HTTPStatus.NOT_FOUND, f"mote: {mote!r:.80} is not configured")
        return self._from_disk(lambda: api.history(self._board, mote, count))

    def _from_disk(self, read: Callable[[], api.Document]) -> Response:
        if not self._reading.acquire(timeout=_DISK_PATIENCE_S):
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, "the history is busy; try again")
        try:
            return Response(api.encode(read()))
        finally:
            self._reading.release()


def _whole_number(query: dict[str, str], key: str, otherwise: int) -> int:
    if key not in query:
        return otherwise
    if not re.fullmatch(r"-?[0-9]{1,20}", query[key]):
        raise InputError(f"{key}: should be a whole number, found {query[key]!r:.80}")
    return int(query[key])


def _page_files() -> dict[str, Response]:
    """Read once, so that an upgrade on disk never meets the running daemon's API."""
    answers = {
        f"/{file.name}": Response(file.read_bytes(), f"{kind}; charset=utf-8")
        for file in (files(__package__) / "page").iterdir()
        if (kind := _FILE_TYPES.get(file.name.rpartition(".")[2]))
    }
    return answers | {"/": answers["/index.html"]}
