"""Captures of MQTT traffic: JSON lines, or what `mosquitto_sub -v` printed, with or without a time first."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic_core import from_json

from ehgw.errors import InputError
from ehgw.files.text import read_text

MAX_CAPTURE_BYTES = 128 * 2**20
_MAX_ARRAY_BYTES = 16 * 2**20
"""One JSON array has to be parsed whole, in many times its size."""
_MAX_JOINED_LINES = 500
_TIME_KEYS = ("tst", "time", "timestamp")
_LEADING_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?Z?(?:[+-]\d\d:?\d\d)?|\d{10}(?:\.\d+)?)(?: :)?[ \t]+"
)
_JSON_START = re.compile(r' (?=\{\s*(["}]|$)|\[[{"]|")')
_NUMBER_AT_END = re.compile(r" (?=[+-]?[0-9.]+([eE][+-]?[0-9]+)?$)")


class CapturedMessage(NamedTuple):
    topic: str
    payload: str
    time: str | None = None
    """When it was captured, as the file spells it."""


def parse_line(line: str) -> CapturedMessage | None:
    """The message on one line of a capture; None if it holds none."""
    line = line.strip()
    if line.startswith("{"):
        return _from_record(_json(line.removesuffix(",")))
    time = _LEADING_TIME.match(line)
    line = line[time.end() :] if time else line
    # A topic may hold spaces, so the payload is found by its own shape wherever it has one.
    space = _JSON_START.search(line) or _NUMBER_AT_END.search(line) or re.search(r"[ \t]", line)
    if not space or "/" not in (topic := line[: space.start()]) or topic.startswith('"'):
        return None
    payload = line[space.end() :]
    return CapturedMessage(topic, "" if payload == "(null)" else payload, time[1] if time else None)


def _json(text: str) -> Any:
    try:
        return from_json(text)
    except ValueError:
        return None


def _from_record(record: Any) -> CapturedMessage | None:
    if not isinstance(record, dict) or not isinstance(record.get("topic"), str) or "payload" not in record:
        return None
    payload = record["payload"]  # `mosquitto_sub -F %J` leaves it as JSON, and %j makes text of it
    text = "" if payload is None else payload if isinstance(payload, str) else json.dumps(payload)
    time = next((str(record[key]) for key in _TIME_KEYS if record.get(key)), None)
    return CapturedMessage(record["topic"], text, time)


def read_capture(path: Path) -> Iterator[CapturedMessage]:
    """A capture's messages. Raises `InputError` if it has none."""
    text, is_empty = read_text(path, MAX_CAPTURE_BYTES), True
    is_array = len(text) <= _MAX_ARRAY_BYTES and re.match(r"\s*\[\s*\{", text)
    for message in filter(None, map(_from_record, _json(text) or ()) if is_array else _by_line(text)):
        is_empty = False
        yield message
    if is_empty:
        raise InputError(
            f"{path}: holds no MQTT message; each line should be a topic and a payload, "
            'as `mosquitto_sub -v` prints them, or {"topic": ..., "payload": ...}'
        )


def _by_line(text: str) -> Iterator[CapturedMessage]:
    lines = io.StringIO(text, newline="\n")
    for message in filter(None, map(parse_line, lines)):
        yield message._replace(payload=_rest_of_object(lines)) if message.payload == "{" else message


def _rest_of_object(lines: Iterator[str]) -> str:
    """An indented JSON object, whose first line was its opening brace."""
    text = "{"
    for _, line in zip(range(_MAX_JOINED_LINES), lines, strict=False):
        text += line
        if line.startswith("}"):
            break
    return text
