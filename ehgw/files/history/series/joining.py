"""Says which series of which files are one mote."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.columns.picking import folded
from ehgw.files.history.series.file_names import file_names, undated_name, unnumbered_name
from ehgw.files.history.series.series import Series, Sheet, are_several_motes, merged
from ehgw.files.history.words import count, listed, quoted

_SLIP_SHARE = 0.05  # a spelling with so few of the readings is a slip, whatever they are


def join_sheets(sheets: list[Sheet], columns_chosen: bool) -> tuple[list[Series], list[str]]:
    """Series of one name continue each other, unless they run side by side: then each file is a mote.

    Returns the motes, and notes.
    """
    nameless = [sheet for sheet in sheets if not sheet.is_long or len(sheet.series) == 1]
    by_file = (len(sheets) > 1 and any(sheet.is_picked for sheet in sheets)) or _run_side_by_side(nameless)
    parts: dict[tuple[str, int], list[Series]] = defaultdict(list)
    for sheet, file_name in zip(sheets, _mote_names(sheets), strict=True):
        series, names = sheet.series, [one.name for one in sheet.series]
        if sheet.is_anonymous or (by_file and (not sheet.is_long or len(series) == 1)):
            series = [one for one in series if one.has_readings] or series[:1]
            if len(series) > 1 and not columns_chosen:
                raise InputError(
                    f"{sheet.path}: each file seems to be one mote, with several quantities; "
                    f"choose among {listed([quoted(one.name) for one in series])} with --value-column"
                )
            names = [f"{file_name}.{one.name}" for one in series] if len(series) > 1 else [file_name]
        seen: dict[str, int] = defaultdict(int)  # two columns of one name are two motes
        for name, one in zip(names, series, strict=True):
            seen[name] += 1
            parts[name, seen[name]].append(one)
    return _join_spellings([merged(name, pieces) for (name, _), pieces in parts.items()])


def _mote_names(sheets: list[Sheet]) -> list[str]:
    """Each file's name as a mote. Files that differ by a date or a number share one, if they do not clash."""
    paths = [sheet.path for sheet in sheets]
    names = file_names(paths)
    for shortened in (undated_name, unnumbered_name):
        groups = defaultdict(list)
        for index, name in enumerate(file_names(paths, shortened)):
            groups[name].append(index)
        for name, members in groups.items():
            is_joining = len({names[index] for index in members}) > 1
            if name and is_joining and not _clash([sheets[index] for index in members]):
                for index in members:
                    names[index] = name
    return names


def _clash(sheets: list[Sheet]) -> bool:
    return _run_side_by_side(sheets, by_name=not all(sheet.is_anonymous for sheet in sheets))


def _run_side_by_side(sheets: list[Sheet], by_name: bool = True) -> bool:
    namesakes: dict[str, list[tuple[Sheet, Series]]] = defaultdict(list)
    for sheet in sheets:
        for name, one in {one.name: one for one in sheet.series}.items():
            namesakes[name if by_name else ""].append((sheet, one))
    for entries in namesakes.values():
        heard = sorted((one for _, one in entries if one.has_readings), key=lambda one: one.unix_s[0])
        if any(_differ_at_once(*pair) for pair in pairwise(heard)):
            return True
        # --since and --until may have left nothing to compare, and then the files' whole spans must tell.
        spans_s = sorted(sheet.span_s for sheet, _ in entries)
        is_cut = any(not len(sheet.row_unix_s) and not sheet.is_long for sheet, _ in entries)
        is_cut = is_cut and all(len(sheet.series) == 1 for sheet, _ in entries)
        if len(heard) == 1 and is_cut and any(_overlap(*pair) > 0.5 for pair in pairwise(spans_s)):
            return True
    return False


def _overlap(earlier_s: tuple[float, float], later_s: tuple[float, float]) -> float:
    """The share of the shorter span that lies within the other."""
    shorter_s = min(earlier_s[1] - earlier_s[0], later_s[1] - later_s[0])
    return (min(earlier_s[1], later_s[1]) - later_s[0]) / shorter_s if shorter_s > 0 else 0.0


def _differ_at_once(earlier: Series, later: Series) -> bool:
    """Two exports of one mote may overlap too, but they agree where they do."""
    if _overlap(*((one.unix_s[0], one.unix_s[-1]) for one in (earlier, later))) <= 0.1:
        return False
    _, here, there = np.intersect1d(earlier.unix_s, later.unix_s, return_indices=True)
    return len(here) < 2 or not np.array_equal(earlier.values[here], later.values[there], equal_nan=True)


def _join_spellings(series: list[Series]) -> tuple[list[Series], list[str]]:
    """KITCHEN among kitchen is the same mote, unless both are read at once."""
    alike = defaultdict(list)
    for index, one in enumerate(series):
        alike[folded(one.name)].append(index)
    motes, notes = dict(enumerate(series)), []
    for indices in alike.values():
        usual, *others = pieces = sorted(
            (series[index] for index in indices), key=lambda one: -len(one.unix_s)
        )
        if len({one.name for one in pieces}) < max(len(pieces), 2):
            continue
        spellings = listed([quoted(one.name) for one in others])
        strays = sum(len(one.unix_s) for one in others)
        if strays > _SLIP_SHARE * len(usual.unix_s) and are_several_motes(pieces):
            notes.append(f"Kept {spellings} apart from {quoted(usual.name)}, since both are read at once.")
            continue
        for index in indices[1:]:
            del motes[index]
        motes[indices[0]] = merged(usual.name, pieces)
        notes.append(f"Took {count(strays, 'reading')} of {spellings} for {quoted(usual.name)}.")
    return list(motes.values()), notes
