"""What each address answers."""

import gzip
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from http import HTTPStatus
from importlib.resources import files
from typing import NamedTuple

from prometheus_client import generate_latest

from ehgw.errors import InputError
from ehgw.service.health.gateway import STARTING
from ehgw.service.http import metrics
from ehgw.service.http.api import past
from ehgw.service.http.api.document import Document, encode
from ehgw.service.http.api.listing import Listing
from ehgw.service.http.api.motes import MoteDocuments
from ehgw.service.http.api.overview import health_check, overview
from ehgw.service.http.api.query import Query, UnknownNameError
from ehgw.service.http.board import Board
from ehgw.service.status import Status

_DISK_PATIENCE_S = 2.0
_CHEAP_S, _KEPT_TIMES_ITS_COST = 0.02, 10
"""An answer that takes more CPU than that is kept, so a client that polls gets a tenth of a core at most."""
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


class _KeptAnswer(NamedTuple):
    question: object
    status: Status
    response: Response
    until_s: float


def refusal(code: HTTPStatus, why: str) -> Response:
    return Response(encode({"error": why}), code=code)


class Routes:
    def __init__(self, board: Board) -> None:
        self._board, self._files = board, _page_files()
        self._metrics = {
            "/metrics": metrics.site_registry(board),
            "/metrics/motes": metrics.mote_registry(board),
        }
        self._kept: dict[bool, _KeptAnswer] = {}
        """By whether it lists every mote, so that a page and a program do not push out each other's."""
        # One thread at a time competes with the slot loop. The disk has its own turn, since it can hang.
        # So has hindsight, which can take seconds.
        self._formatting, self._reading, self._smoothing = (threading.Lock() for _ in range(3))

    def answer(self, target: str) -> Response:
        path, _, query = target.partition("?")
        status = self._board.status
        if path in self._files:
            return self._files[path]
        if path == "/healthz":
            health = self._board.health(status)
            code = HTTPStatus.SERVICE_UNAVAILABLE if health.failures else HTTPStatus.OK
            return Response(encode(health_check(health)), code=code)
        if status is None:
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, STARTING.cause)
        try:
            return self._report(path, Query(query, status.setup.site), status)
        except UnknownNameError as error:
            return refusal(HTTPStatus.NOT_FOUND, str(error))
        except InputError as error:
            return refusal(HTTPStatus.BAD_REQUEST, str(error))

    def _report(self, path: str, query: Query, status: Status) -> Response:
        if path == "/api/history":
            request = query.curve()
            turn = self._smoothing if request.hindsight else self._reading
            return _in_turn(turn, partial(past.history, self._board, status.setup.site, request))
        if path == "/api/slots":
            return _in_turn(
                self._reading,
                partial(past.slots, self._board, status.setup.site, query.after(), query.motes()),
            )
        with self._formatting:
            if path == "/api/status":
                return self._overview(status, query.listing())
            if path == "/api/map":
                return Response(
                    encode(MoteDocuments(status, self._board.health(status)).site_map(query.quantity()))
                )
            if path in self._metrics:
                return Response(generate_latest(self._metrics[path]), _METRICS_TYPE)
        known = "/, /healthz, /metrics, /metrics/motes, /api/status, /api/slots, /api/history and /api/map"
        return refusal(HTTPStatus.NOT_FOUND, f"no such address; there are {known}")

    def _overview(self, status: Status, listing: Listing) -> Response:
        """Listing all of 10,000 motes takes long, so the answer is kept for a while unless health changes."""
        health, kept = self._board.health(status), self._kept.get(listing.limit is None)
        question = listing, status.setup, health.verdict, health.failures
        if kept and kept.question == question and (kept.status is status or time.monotonic() < kept.until_s):
            return kept.response
        started_s = time.thread_time()
        response = Response(encode(overview(status, health, self._board.drops, listing)))
        keep_s = _KEPT_TIMES_ITS_COST * max(time.thread_time() - started_s - _CHEAP_S, 0.0)
        self._kept[listing.limit is None] = _KeptAnswer(question, status, response, time.monotonic() + keep_s)
        return response


def _in_turn(turn: threading.Lock, read: Callable[[], Document]) -> Response:
    if not turn.acquire(timeout=_DISK_PATIENCE_S):
        return refusal(HTTPStatus.SERVICE_UNAVAILABLE, "the history is busy; try again")
    try:
        return Response(encode(read()))
    finally:
        turn.release()


def _page_files() -> dict[str, Response]:
    """Read once, so that an upgrade on disk never meets the running daemon's API."""
    answers = {
        f"/{file.name}": Response(file.read_bytes(), f"{kind}; charset=utf-8")
        for file in (files(__package__) / "page").iterdir()
        if (kind := _FILE_TYPES.get(file.name.rpartition(".")[2]))
    }
    return answers | {"/": answers["/index.html"]}
