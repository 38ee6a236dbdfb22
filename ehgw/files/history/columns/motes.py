"""Tells a long table, with a mote's name in each row, from a wide one, with a column for each mote."""

import re
from collections import defaultdict
from itertools import pairwise, zip_longest
from typing import NoReturn

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.cells.kinds import CellKind
from ehgw.files.history.cells.numbers import read_number
from ehgw.files.history.columns.names import (
    MOTE_NAME,
    PLACE_NAME,
    QUANTITY_NAME,
    REMARK_NAME,
    UNIT_NAME,
    is_counter,
    is_named,
    is_value_name,
)
from ehgw.files.history.tables.table import Column, without
from ehgw.model.arrays import Floats

_MAX_QUALIFIERS = 6
_SMOOTHER = 0.5  # readings of one mote differ at most this share of what those of neighbouring rows do
_MOSTLY = 0.8


def guess_mote_column(
    rest: list[Column], readings: list[Column], sample_s: Floats, origin: str
) -> Column | None:
    """The column of `rest` that names each row's mote, if any. `sample_s` has the sampled rows' times."""
    is_timed = bool(len(sample_s))
    rows = [
        n for n, unix_s in enumerate(sample_s) if np.isfinite(unix_s) and any(c.cells[n] for c in readings)
    ]
    filled = [
        c for c in rest if sum(not c.cells[n] for n in rows) <= len(rows) / 10 and without(readings, [c])
    ]
    times_repeat = 4 * len(set(sample_s[rows])) < 3 * len(rows)
    named = [c for c in filled if is_named(c, MOTE_NAME) and not (_is_row_id(c) and not times_repeat)]
    named += [column for column in filled if is_timed and is_named(column, PLACE_NAME) and column.varies]
    if texts := [column for column in named if column.kind is CellKind.TEXT]:
        return texts[0]
    if not is_timed:
        return None

    def takes_turns(column: Column) -> bool:
        return _takes_turns(column, without(readings, [column]), rows, sample_s)

    for column in filled:
        is_name = column.kind is CellKind.TEXT and column.varies and not is_named(column, REMARK_NAME)
        if is_name and not _is_row_id(column) and (times_repeat or len(readings) == 1 or takes_turns(column)):
            return column

    # Ids that are numbers would pass for one more mote's readings.
    for column in named:
        if any(map(is_value_name, readings)) or (
            column.is_whole and (times_repeat or column.key.endswith("id"))
        ):
            return column
        if column.is_whole and (is_named(column, MOTE_NAME) or takes_turns(column)):
            return column if takes_turns(column) else _ask_about(column, origin)
    numbers = without(filled, without(filled, readings))
    for column, following in zip_longest(numbers, numbers[1:]):
        if column.is_whole and column.varies:
            pairs = {(sample_s[n], column.cells[n]) for n in rows}
            if times_repeat and not column.name and following and len(pairs) > 0.9 * len(rows):
                return column
            is_pair = len(readings) == 2 and not column.name and following and not following.is_whole
            if is_pair or takes_turns(column):
                _ask_about(column, origin)
    return None


def find_qualifiers(rest: list[Column]) -> tuple[list[Column], list[Column]]:
    """The columns that may tell motes of one name apart, and those that name a quantity."""
    texts = [column for column in rest if column.kind is CellKind.TEXT]
    quantities = [column for column in texts if is_named(column, QUANTITY_NAME)]
    named = [c for c in rest if is_named(c, MOTE_NAME) or is_named(c, PLACE_NAME)]
    others = [
        c for c in texts if not is_named(c, REMARK_NAME) and 4 * len(set(c.cells)) <= max(len(c.cells), 8)
    ]
    units = [column for column in texts if is_named(column, UNIT_NAME)]
    maybe = without([*(c for c in named if not _is_row_id(c)), *others], [*quantities, *units])
    return maybe[:_MAX_QUALIFIERS] + units[:1], quantities[:2]


def _is_row_id(column: Column) -> bool:
    """A database's key: a counter, or a text that never repeats."""
    return column.key == "id" and (is_counter(column) or len(set(column.cells)) == len(column.cells) > 20)


def _takes_turns(column: Column, readings: list[Column], rows: list[int], sample_s: Floats) -> bool:
    """Whether the rows look like those of several motes, interleaved or one after the other."""
    cells, times_s = [column.cells[n] for n in rows], sample_s[rows]
    changed = np.array([before != after for before, after in pairwise(cells)])
    if not changed.any() or len(set(cells)) > len(cells) / 3:
        return False
    if changed.sum() == len(set(cells)) - 1:  # each mote in one run, which starts the times again
        steps_s = np.diff(times_s)
        return bool(np.mean(steps_s[changed] * np.sign(np.median(steps_s)) < 0) >= _MOSTLY)
    runs = defaultdict(list)
    for position, cell in enumerate(cells[: max(len(cells) // 2, min(len(cells), 200))]):  # neighbouring rows
        runs[cell].append(position)
    gaps_s, own_gaps_s = np.diff(times_s[: sum(map(len, runs.values()))]), _within(runs, times_s)
    if changed.mean() < 0.5 or not len(own_gaps_s):
        return False
    if _is_steady(own_gaps_s) and (column.kind is not CellKind.TEXT or not _is_steady(gaps_s)):
        return True
    for reading in readings[:_MAX_QUALIFIERS]:
        values = np.array([(read_number(reading.cells[n], "point") or (np.nan,))[0] for n in rows]).clip(
            -1e30, 1e30
        )
        own, mixed = (
            np.abs(steps[np.isfinite(steps)])
            for steps in (_within(runs, values), np.diff(values[: len(gaps_s) + 1]))
        )
        if len(own) > 20 and len(mixed) and 0 < own.mean() < _SMOOTHER * mixed.mean():
            return True
    return False


def _within(runs: dict[str, list[int]], values: Floats) -> Floats:
    return np.concatenate([np.diff(values[positions]) for positions in runs.values()])


def _is_steady(gaps_s: Floats) -> bool:
    usual_s = np.median(gaps_s)
    return bool(np.mean(np.abs(gaps_s - usual_s) < abs(usual_s) / 10) >= _MOSTLY)


def _ask_about(column: Column, origin: str) -> NoReturn:
    name = column.name if re.fullmatch(r"[\w.]{1,40}", column.name) else column.index + 1
    raise InputError(
        f"{origin}: column {name} may hold ids or readings; give --mote-column {name} or --mote-column none"
    )
