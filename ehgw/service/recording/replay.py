"""Plays a recording through a fresh gateway."""

import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from ehgw.errors import InputError
from ehgw.files.config import Config, build_site
from ehgw.files.document import validate
from ehgw.files.model import parse_model
from ehgw.gateway.checkpoint import Checkpoint
from ehgw.gateway.cycle import Gateway
from ehgw.gateway.events import Output
from ehgw.planning.policy import Decision, PlanningError, Policy, Situation
from ehgw.service.recording.lines import FORMAT, LINE, Header, Line, Message, Stop, digest
from ehgw.service.start import Start

_MAX_LINE_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Step:
    """What today's gateway made of one line."""

    line_number: int
    header: Header
    output: Output
    as_recorded: bool
    """The daemon published the very same bytes."""


class _RecordedPlanner:
    """A `Decide` that runs out of time exactly where the daemon did."""

    fell_back = False

    def __call__(self, policy: Policy, situation: Situation, budget_s: float) -> Decision:
        decision = policy.decide(replace(situation, out_of_time=lambda: self.fell_back))
        if self.fell_back:
            raise PlanningError("as recorded")
        return decision


def replay(path: Path) -> Iterator[Step]:
    planner, header, gateway = _RecordedPlanner(), None, None
    for number, line in _lines(path):
        if isinstance(line, Header):
            header, gateway = line, _gateway(line, planner, f"{path}: line {number}")
            continue
        if header is None or gateway is None:
            raise InputError(f"{path}: line {number}: comes before any header")
        if isinstance(line, Message):
            output = gateway.receive(
                line.topic,
                line.payload,
                line.monotonic_s,
                math.nan if line.unix_s is None else line.unix_s,
                retained=line.retained,
                broker=line.broker,
            )
        elif isinstance(line, Stop):
            output = gateway.finish_slot()
        else:
            planner.fell_back = line.fell_back
            output = gateway.tick(
                line.monotonic_s, line.unix_s, connected=line.connected, planning_s=line.planning_s
            )
        yield Step(number, header, output, digest(output.publishes) == line.sent)
    if gateway is None:
        raise InputError(f"{path}: not an ehgw recording: it has no header")


def _gateway(header: Header, planner: _RecordedPlanner, origin: str) -> Gateway:
    models = {name: parse_model(text, origin) for name, text in header.models.items()}
    first = parse_model(header.model, origin) if header.model else None
    site = build_site(validate(Config, header.config, origin), first, models)
    site = site.with_refitted({name: parse_model(text, origin) for name, text in header.refitted.items()})
    try:
        checkpoint = Checkpoint.from_bytes(header.checkpoint) if header.checkpoint else None
    except ValueError as error:
        raise InputError(f"{origin}: the checkpoint is damaged: {error}") from None
    start = Start(header.first_slot, header.monotonic_s, checkpoint, header.downtime_s, header.trusted)
    return start.gateway(site, planner)


def _lines(path: Path) -> Iterator[tuple[int, Line]]:
    """A crash may cut short the last line of a part. Any other bad line is an error."""
    fault = None
    try:
        with path.open("rb") as file:
            for number, text in enumerate(iter(lambda: file.readline(_MAX_LINE_BYTES), b""), 1):
                if not text.strip():
                    continue
                line = _parsed(text, f"{path}: line {number}")
                if fault and not isinstance(line, Header):
                    raise InputError(fault)
                fault = None if line else f"{path}: line {number}: not a line of an ehgw recording"
                if line:
                    yield number, line
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _parsed(text: bytes, origin: str) -> Line | None:
    if b'"header"' in text[:20]:
        found = FORMAT
        with suppress(ValueError, KeyError, RecursionError):
            found = json.loads(text)["format"]
        if found not in range(1, FORMAT + 1):
            raise InputError(
                f"{origin}: recording format {found!r:.20}, and this ehgw reads {FORMAT}: upgrade it"
            )
    try:
        return LINE.validate_json(text)
    except ValidationError:
        return None
