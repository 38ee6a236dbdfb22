"""Numbers as people write them: either decimal mark, groups of thousands, a unit behind."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

from ehgw.errors import InputError
from ehgw.files.history.words import quoted

Mark = Literal["point", "comma"]

_NO_READING = frozenset(
    "nan -nan na n/a #n/a #na #value! #div/0! #num! #ref! <na> null nil none undefined missing "  # noqa: SIM905
    "unavailable unknown inf -inf +inf infinity -infinity - -- --- – — ? . \\n".split()
)
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\(([0-9.,]+)\)|([0-9.,]+)-)$")
_SPACERS = " '’"
_SHAPE = r"""'?(?P<number>[-+−]?
        (?:(?:[1-9][0-9]{0,2}(?:[GROUP][0-9]{3})+|[0-9]+)(?:[DECIMAL][0-9]*)?|[DECIMAL][0-9]+)
        (?:[eE][-+]?[0-9]+)?)
    \s?(?P<unit>(?:[°%‰]|[^\W\d_])(?:[°%/]|[^\W\d_]|(?<=/m)[23]){0,7})?"""
_SHAPES: dict[Mark, re.Pattern[str]] = {
    "point": re.compile(_SHAPE.replace("DECIMAL", ".").replace("GROUP", "," + _SPACERS), re.VERBOSE),
    "comma": re.compile(_SHAPE.replace("DECIMAL", ",").replace("GROUP", "." + _SPACERS), re.VERBOSE),
}
_TO_PYTHON: dict[Mark, dict[int, int | None]] = {
    "point": str.maketrans("−", "-", "," + _SPACERS),
    "comma": str.maketrans("−,", "-.", "." + _SPACERS),
}


def is_empty(cell: str) -> bool:
    """Whether the cell is blank, or holds one of the words that programs write for no reading."""
    return not cell or cell.lower() in _NO_READING


def read_number(cell: str, mark: Mark) -> tuple[float, str | None] | None:
    """The number and its unit. `mark` decides only for a cell such as 1,234, which has both readings."""
    cell = _plain(cell)
    return _read_with(cell, mark) or _read_with(cell, "comma" if mark == "point" else "point")


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)  # wide digits, narrow spaces
    return _ACCOUNTANTS_MINUS.sub(r"-\1\2", cell) if cell.endswith((")", "-")) else cell


def _read_with(cell: str, mark: Mark) -> tuple[float, str | None] | None:
    match = _SHAPES[mark].fullmatch(cell)
    return (float(match["number"].translate(_TO_PYTHON[mark])), match["unit"]) if match else None


def find_mark(cells: Iterable[tuple[int, str]], delimiter: str, origin: str) -> Mark:
    """The decimal mark, by the first of these cells, each with its line number, that can have only one."""
    doubtful: tuple[int, str] | None = None
    whole_numbers = False
    for line, cell in cells:
        if "," not in cell and "." not in cell:
            whole_numbers = whole_numbers or cell.isdigit()
            continue
        plain = _plain(cell)
        by_point, by_comma = _read_with(plain, "point"), _read_with(plain, "comma")
        if by_point and by_comma:
            doubtful = doubtful or (line, cell)
        elif by_point or by_comma:
            return "point" if by_point else "comma"
    if doubtful is None:
        return "point"
    line, cell = doubtful
    # Spreadsheets part cells with semicolons where the comma is the decimal mark.
    if "." in cell and delimiter != ";":
        return "point"
    if "," in cell and delimiter == ";" and not whole_numbers:
        return "comma"
    raise InputError(
        f"{origin}: line {line}: the mark in {quoted(cell)} may part decimals or thousands; "
        "name the decimal mark with --decimal point or --decimal comma"
    )
