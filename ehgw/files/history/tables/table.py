"""Rows of cells under named columns, whatever form the file has."""

import random
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.faults import FaultTally

Row = tuple[int, list[str]]
"""The number of its line, and its cells."""

SAMPLED_ROWS = 200  # from the start, and as many again from all over the file
_SAMPLED_CHARS = 200_000
_TIME_NAME = re.compile(
    r"(.* )?(date|time|datetime|timestamp|tmstamp|last (changed|updated|seen)|(created|received) at"
    r"|zeit|zeitstempel|zeitpunkt|datum|fecha|yyyymmdd|dateutc)( .*)?"
    r"|(t|ts|tst|dt|unix|unixtime|epoch|elapsed|uptime|stamp)( (s|ms|us|min|h))?"
    r"|millis|(milli)?seconds|minutes|hours|days"
)
_T = TypeVar("_T")


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # empty if it has none
    kind: CellKind  # of most of its sampled cells
    cells: list[str]  # one for each sampled row

    @cached_property
    def key(self) -> str:
        return key_of(self.name)

    @property
    def label(self) -> str:
        return self.name or f"column{self.index + 1}"

    @property
    def has_time_name(self) -> bool:
        return is_time_name(self.name)

    @property
    def varies(self) -> bool:
        return len(set(self.cells)) > 1

    @property
    def is_whole(self) -> bool:
        return any(self.cells) and all(re.fullmatch("[0-9]{0,19}", cell) for cell in self.cells)


@dataclass(frozen=True)
class Table:
    origin: str
    columns: list[Column]
    rows: Callable[[FaultTally], Iterator[Row]]  # each as wide as `columns`; the others go into the tally
    length: int  # about how many rows
    delimiter: str = ","
    preamble: Sequence[list[str]] = ()  # the rows above the data
    has_records: bool = False  # the columns are keys, and a row may lack any of them


def key_of(name: str) -> str:
    """A name's words, in lower case with one space between."""
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def is_time_name(name: str) -> bool:
    return _TIME_NAME.fullmatch(key_of(name[:80])) is not None


def usual_kind(cells: Iterable[str]) -> CellKind:
    found: Counter[CellKind] = Counter()
    for cell, times in Counter(cells).items():
        found[kind_of(cell)] += times
    del found[CellKind.EMPTY]
    return found.most_common(1)[0][0] if found else CellKind.EMPTY


def sample_of(items: Iterable[_T], chars: Callable[[_T], int]) -> tuple[list[_T], int]:
    """The first items and as many drawn from the rest, in order and the same every time; and their count."""
    rest = iter(items)
    head: list[_T] = []
    room = _SAMPLED_CHARS
    for item in rest:
        head.append(item)
        room -= chars(item)
        if room < 0 or len(head) == SAMPLED_ROWS:
            break
    chance, size, seen = random.Random(0).random, len(head), 0
    drawn: dict[int, tuple[int, _T]] = {}
    for seen, item in enumerate(rest, 1):
        if (place := seen - 1 if seen <= size else int(chance() * seen)) < size:
            drawn[place] = seen, item
    return head + [item for _, item in sorted(drawn.values(), key=lambda entry: entry[0])], size + seen


def without(columns: Iterable[Column], taken: Iterable[Column]) -> list[Column]:
    """The other columns, each once."""
    indices = {column.index for column in taken}
    return list({column.index: column for column in columns if column.index not in indices}.values())
