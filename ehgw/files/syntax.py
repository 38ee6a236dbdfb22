"""Parses TOML and JSON within bounds, and says in a user's words what is wrong with them."""

import json
import re
import tomllib
import unicodedata
from typing import Any

from ehgw.errors import InputError

# Parsed, each of these takes up to a kilobyte, so a file's size alone does not bound its memory.
MAX_KEY_PARTS = 16
MAX_TOML_TABLES = 250_000  # 25 for each of 10,000 motes
MAX_TOML_VALUES = 600_000
MAX_JSON_COUNTS = {"[": (500_000, "lists"), "{": (100_000, "tables"), ":": (100_000, "keys"),
                   '"': (600_000, "quotes"), ",": (5_000_000, "values")}  # fmt: skip
MAX_DIGITS = 400  # more than the largest number has

_TOML_TEXT = re.compile(
    r'"""(?:[^\\"]|\\[\s\S]|"(?!""))*+"{0,5}|' r"'''(?:[^']|'(?!''))*+'{0,5}|"
    r'"(?:[^\\"\n]|\\.)*+"?|' r"'[^'\n]*+'?|#.*"
)  # fmt: skip
_TOML_DECIMAL = re.compile(r"= *[-+]?[0-9]++\.")
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_KEY_PARTS}}}")
_LONG_NUMBER = re.compile(rf"(?<![\w.])[0-9][0-9A-Fa-fxo_]{{{MAX_DIGITS},}}")
_TOML_PLACE = re.compile(r"\(at line (\d+), column (\d+)\)")
_NO_VALUE = re.compile(r"(null|nil|none|~)(?!\w)", re.IGNORECASE)


def load_toml(text: str, origin: str) -> dict[str, Any]:
    bare = _TOML_TEXT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text)  # with every line in place
    if found := _LONG_KEY.search(bare):
        raise InputError(f"{origin}: {_line_of(found)}: a key has more than {MAX_KEY_PARTS} dotted parts")
    _refuse_long_number(bare, origin)
    if sum(map(_TOML_DECIMAL.sub("", bare).count, "[{.")) > MAX_TOML_TABLES:
        raise InputError(f"{origin}: too large: the limit is {MAX_TOML_TABLES:,} tables and lists")
    if sum(map(bare.count, "=,")) > MAX_TOML_VALUES:
        raise InputError(f"{origin}: too large: the limit is {MAX_TOML_VALUES:,} values")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        place = _TOML_PLACE.search(str(error))
        slip = place and _toml_slip(text.split("\n")[int(place[1]) - 1], int(place[2]) - 1)
        cause = f"{slip} {place[0]}" if place and slip else error
        raise InputError(f"{origin}: not valid TOML: {cause}") from None


def load_json(text: str, origin: str) -> Any:
    for sign, (limit, things) in MAX_JSON_COUNTS.items():
        if text.count(sign) > limit:
            raise InputError(f"{origin}: too large: the limit is {limit:,} {things}")
    if not text.strip():
        raise InputError(f"{origin}: the file is empty")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise InputError(f"{origin}: not valid JSON: it is nested too deeply") from None
    except json.JSONDecodeError as error:
        cause = _stray_sign(text[error.pos : error.pos + 1]) or error.msg
        raise InputError(
            f"{origin}: not valid JSON: {cause}: line {error.lineno} column {error.colno}"
        ) from None
    except ValueError as error:
        _refuse_long_number(text, origin)
        raise InputError(f"{origin}: not valid JSON: {error}") from None


def _refuse_long_number(text: str, origin: str) -> None:
    if found := _LONG_NUMBER.search(text):
        raise InputError(f"{origin}: {_line_of(found)}: a number of {len(found[0]):,} digits is too large")


def _line_of(found: re.Match[str]) -> str:
    return "line " + str(found.string.count("\n", 0, found.start()) + 1)


def _toml_slip(line: str, column: int) -> str | None:
    """The usual mistakes that tomllib only calls an invalid value or statement."""
    before, rest = line[:column], line[column:]
    if sign := _stray_sign(rest[:1]):
        return sign
    if before.rstrip().endswith("="):
        if _NO_VALUE.match(rest):
            return "TOML has no null; to give no value, leave the key out"
        if re.match(r"(true|false)\b", rest, re.IGNORECASE):
            return "true and false are written in lower case"
        if rest[:1].isalpha() or rest[:1] == "/":
            return "text must stand in quotes"
    if re.search(r"= *[-+]?[0-9]+$", before) and re.match(",[0-9]", rest):
        return "a number takes a decimal point, not a comma"
    return None


def _stray_sign(sign: str) -> str | None:
    """What web pages and word processors put in place of a plain sign."""
    if not sign or sign.isascii():
        return None
    name = unicodedata.name(sign, "sign").lower()
    if sign.isspace() or not sign.isprintable():
        return f"an invisible {name} (U+{ord(sign):04X}) stands here; delete it, or type a plain space"
    if "quotation" in name:
        return f'{sign} is a curly quote; type a straight one, "'
    return f"{sign} is no plain minus; type -" if "dash" in name or "minus" in name else None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key[:80]!r} stands twice")
        table[key] = value
    return table
