"""Says which series of which files are one mote."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.series.series import Series, Sheet
from ehgw.files.history.words import listed, quoted


def join_sheets(sheets: list[Sheet], columns_chosen: bool) -> list[Series]:
    """Series of one name continue each other, unless they run side by side: then each file is a mote."""
    by_file = len(sheets) > 1 and _run_side_by_side([sheet for sheet in sheets if not sheet.is_long])
    parts: dict[tuple[str, int], list[Series]] = defaultdict(list)
    for sheet, file_name in zip(sheets, _file_names([sheet.path for sheet in sheets]), strict=True):
        names = [one.name for one in sheet.series]
        if sheet.is_anonymous or (by_file and not sheet.is_long):
            if len(names) > 1 and not columns_chosen:
                raise InputError(
                    f"{sheet.path}: each file seems to be one mote, with several quantities; "
                    f"choose among {listed([quoted(name) for name in names])} with --value-column"
                )
            names = [f"{file_name}.{name}" for name in names] if len(names) > 1 else [file_name]
        seen: dict[str, int] = defaultdict(int)  # two columns of one name are two motes
        for name, one in zip(names, sheet.series, strict=True):
            seen[name] += 1
            parts[name, seen[name]].append(one)
    return [_joined(name, pieces) for (name, _), pieces in parts.items()]


def _joined(name: str, pieces: list[Series]) -> Series:
    if len(pieces) == 1:
        return replace(pieces[0], name=name)
    unix_s = np.concatenate([piece.unix_s for piece in pieces])
    values = np.concatenate([piece.values for piece in pieces])
    order = np.argsort(unix_s, kind="stable")
    return Series(name, unix_s[order], values[order], all(piece.changes for piece in pieces))


def _run_side_by_side(sheets: list[Sheet]) -> bool:
    namesakes: dict[str, list[Series]] = defaultdict(list)
    for sheet in sheets:
        for name, one in {one.name: one for one in sheet.series if len(one.unix_s)}.items():
            namesakes[name].append(one)
    return any(
        _differ_at_once(*pair)
        for series in namesakes.values()
        for pair in pairwise(sorted(series, key=lambda one: one.unix_s[0]))
    )


def _differ_at_once(earlier: Series, later: Series) -> bool:
    """Two exports of one mote may overlap too, but they agree where they do."""
    overlap_s = min(earlier.unix_s[-1], later.unix_s[-1]) - later.unix_s[0]
    if overlap_s <= min(np.ptp(earlier.unix_s), np.ptp(later.unix_s)) / 10:
        return False
    _, here, there = np.intersect1d(earlier.unix_s, later.unix_s, return_indices=True)
    return len(here) < 2 or not np.array_equal(earlier.values[here], later.values[there], equal_nan=True)


def _file_names(paths: list[Path]) -> list[str]:
    """The parts in which the paths differ: 419/temperature.csv beside 421/temperature.csv is 419."""
    parts = [(*path.absolute().parent.parts, path.stem) for path in paths]
    depth = min(map(len, parts))
    telling = [n for n in range(-depth, 0) if len({own[n] for own in parts}) > 1] or [-1]
    if len({len(own) for own in parts}) > 1:  # folders of unequal depth differ everywhere
        telling = [-1] if len({own[-1] for own in parts}) == len(parts) else [-2, -1]
    return [".".join(own[n] for n in telling) for own in parts]
