"""Payloads as documents, and the JMESPath paths that lead into them."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import jmespath
from jmespath.exceptions import JMESPathError
from pydantic_core import from_json

from ehgw.wire.messages import MAX_MAGNITUDE, Drop, MessageError

Finder = Callable[[Any], Any]
Steps = tuple[str | int, ...]

_NAME = r"[A-Za-z_][A-Za-z0-9_]*"
_WORD = re.compile(rb'[^{\["]{0,64}')
_DECIMAL = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*")
_PADDING = b"\0 \t\r\n"


def parse_payload(payload: bytes) -> Any:
    """The JSON in a payload, or a bare word such as `unavailable` as text. Raises `MessageError`."""
    payload = payload.removeprefix(b"\xef\xbb\xbf").strip(_PADDING)
    try:
        return from_json(payload)
    except ValueError as error:
        if _WORD.fullmatch(payload) and payload.isascii():
            return payload.decode()
        raise MessageError(Drop.NOT_JSON, f"not JSON: {error}") from None


def to_number(found: Any) -> float | None:
    """A finite number, which a codec may have written as text; None for anything else."""
    if type(found) is str and _DECIMAL.fullmatch(found):
        found = float(found)
    if type(found) in (int, float) and abs(found) <= MAX_MAGNITUDE:
        return float(found)
    return None


@cache
def finder(path: str) -> Finder:
    """A function from a document to what `path` finds in it, or None. Raises ValueError for a bad path."""
    if re.fullmatch(rf"{_NAME}(\.{_NAME})*", path):  # nearly all paths, at a tenth of the interpreter's cost
        return partial(_follow, path.split("."))
    try:
        return partial(_search, jmespath.compile(path).search)
    except (JMESPathError, RecursionError) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        hint = '; quote a key that is not a plain name, as in "DS18B20-1".Temperature'
        raise ValueError(f"{path!r:.80} is no JMESPath: {cause:.120}{hint}") from None


def _follow(keys: Sequence[str], document: Any) -> Any:
    for key in keys:
        if type(document) is not dict:
            return None
        document = document.get(key)
    return document


def _search(search: Finder, document: Any) -> Any:
    try:
        return search(document)
    except (JMESPathError, TypeError, OverflowError):  # a function or comparison met another type
        return None


def leaves(document: Any, steps: Steps = ()) -> Iterator[tuple[Steps, Any]]:
    """Every plain value in a document, with the keys and indexes that lead to it."""
    if isinstance(document, dict | list):
        for step, inner in document.items() if isinstance(document, dict) else enumerate(document):
            yield from leaves(inner, (*steps, step))
    else:
        yield steps, document


def to_path(steps: Steps) -> str:
    """The JMESPath of these keys and indexes."""

    def spell(step: str | int) -> str:
        if isinstance(step, int):
            return f"[{step}]"
        return "." + (step if re.fullmatch(_NAME, step) else json.dumps(step, ensure_ascii=False))

    return "".join(map(spell, steps)).removeprefix(".") or "@"
