"""TOML and JSON files, held against a schema, with errors that name the file, the key and the cause."""

import difflib
from datetime import date, time
from pathlib import Path
from typing import Annotated, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, GetCoreSchemaHandler, ValidationError
from pydantic_core import CoreSchema, ErrorDetails

from ehgw.errors import InputError
from ehgw.files.syntax import load_json, load_toml
from ehgw.files.text import read_text
from ehgw.wire.topics import ID_RULE, is_id

MAX_TOML_BYTES = 16 * 2**20  # `ehgw discover` writes up to 1 KB for each of 10,000 devices
MAX_JSON_BYTES = 64 * 2**20
_ERRORS_SHOWN = 5
_SHOWN_CHARS = 60


class Schema(BaseModel):
    """A table in a user's file: no unknown keys, no NaN, and no text taken for a number."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[BaseModel], handler: GetCoreSchemaHandler
    ) -> CoreSchema:
        schema = handler(source)
        _stop_lists_at_first_fault(schema)
        return schema


def _stop_lists_at_first_fault(node: object) -> None:
    """A report on each of a million wrong items would take gigabytes."""
    if isinstance(node, dict):
        if node.get("type") == "list":
            node["fail_fast"] = True
        node = [child for key, child in node.items() if key not in ("default", "metadata")]
    for child in node if isinstance(node, list) else ():
        _stop_lists_at_first_fault(child)


def _checked_id(text: str) -> str:
    if not is_id(text):
        raise ValueError(f"{text[:80]!r} is no valid id: use {ID_RULE}")
    return text


Id = Annotated[str, AfterValidator(_checked_id)]
_S = TypeVar("_S", bound=BaseModel)


def read_toml(path: Path, schema: type[_S]) -> _S:
    return validate(schema, load_toml(read_text(path, MAX_TOML_BYTES), str(path)), str(path))


def read_json(path: Path, schema: type[_S]) -> _S:
    return parse_json(read_text(path, MAX_JSON_BYTES), schema, str(path))


def parse_json(text: str, schema: type[_S], origin: str) -> _S:
    return validate(schema, load_json(text, origin), origin)


def validate(schema: type[_S], data: object, origin: str) -> _S:
    """Hold parsed data against a schema. `origin` names where it came from."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the news.
        faults = sorted(error.errors(include_url=False), key=lambda fault: fault["type"] != "extra_forbidden")
    lines = [f"{origin}: {_describe(schema, fault)}" for fault in faults[:_ERRORS_SHOWN]]
    if len(faults) > _ERRORS_SHOWN:
        lines.append(f"{origin}: and {len(faults) - _ERRORS_SHOWN} more")
    raise InputError("\n".join(lines))


def _describe(schema: type[BaseModel], fault: ErrorDetails) -> str:
    steps = [step for step in fault["loc"] if step != "[key]"]
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step:.80}" for step in steps).lstrip(".")
    match fault["type"]:
        case "extra_forbidden":
            cause = "unknown key" + _suggestion(schema, steps)
        case "missing":
            cause = "missing"
        case "value_error":
            cause = fault["msg"].removeprefix("Value error, ")
        case "model_type" | "dict_type":
            cause = f"should be a table of keys and values, found {_shown(fault['input'])}"
        case _:
            cause = f"{fault['msg'].removeprefix('Input ')}, found {_shown(fault['input'])}"
    return f"{place}: {cause}" if place else cause


def _shown(value: object) -> str:
    """As the file spells it, where Python would spell it otherwise."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int) and abs(value) >= 10**_SHOWN_CHARS:
        return f"a number of {len(str(abs(value))):,} digits"
    if isinstance(value, list | dict) and len(value) > _SHOWN_CHARS:
        return "a list" if isinstance(value, list) else "a table"
    return str(value) if isinstance(value, date | time) else f"{value!r:.{_SHOWN_CHARS}}"


def _suggestion(schema: type[BaseModel], steps: list[int | str]) -> str:
    table = schema
    for step in steps[:-1]:
        if isinstance(step, str) and step in table.model_fields:
            table = _table_in(table.model_fields[step].annotation) or table
    known = list(table.model_fields)
    if nearest := difflib.get_close_matches(str(steps[-1])[:80].lower(), known, n=1):
        return f"; did you mean {nearest[0]}?"
    return f"; the keys here are {', '.join(known)}"


def _table_in(annotation: object) -> type[BaseModel] | None:
    """The schema inside an annotation such as `Table | None` or `dict[str, Table]`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)
