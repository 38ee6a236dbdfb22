"""From files to a history: read each, join them, leave out what is no reading, and lay the rest on a grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.containers.folders import list_files
from ehgw.files.history.grid.placing import to_grid
from ehgw.files.history.grid.step import find_step_s
from ehgw.files.history.limits import MAX_BYTES, MAX_MOTES, MIN_STEP_S
from ehgw.files.history.options import ReadOptions
from ehgw.files.history.series.ids import to_ids
from ehgw.files.history.series.joining import join_sheets
from ehgw.files.history.series.scan import read_sheet
from ehgw.files.history.series.sentinels import without_sentinels
from ehgw.files.history.series.series import Series, Sheet
from ehgw.files.history.words import count, duration, listed, moment
from ehgw.model.arrays import Bools, Floats

_NO_OPTIONS = ReadOptions()


@dataclass(frozen=True)
class History:
    motes: tuple[str, ...]  # valid ids, in the files' order
    unix_s: Floats  # (R,) rising by step_s
    step_s: float
    values: Floats  # (R, M), NaN where empty
    notes: list[str]  # what was read, renamed and left out, as plain sentences


def read_history(
    paths: Sequence[Path], options: ReadOptions = _NO_OPTIONS, progress: Callable[[float], None] | None = None
) -> History:
    """Read files, and the tables in folders. `progress` is told the share done."""
    origin = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    if options.step_s is not None and not MIN_STEP_S <= options.step_s <= 1e9:
        raise InputError(f"--step should be from {MIN_STEP_S:g} to 1e9 seconds, found {options.step_s:g}")
    sheets = _read_sheets(list_files(paths), options, origin, progress or (lambda _: None))
    series, notes = _usable(join_sheets(sheets, bool(options.value_columns)), options, origin)
    row_unix_s = np.concatenate([np.empty(0), *(s.row_unix_s for s in sheets if len(s.series) > 1)])
    if len(sheets) == 1:
        row_unix_s = sheets[0].row_unix_s
    row_unix_s = row_unix_s[_in_period(row_unix_s, options)]
    step_s, one_clock = (sheets[0].slot_s, True) if sheets[0].slot_s else find_step_s(series, row_unix_s)
    step_s = options.step_s or max(step_s, MIN_STEP_S)
    unix_s, values, grid_notes = to_grid(series, row_unix_s, step_s, one_clock, origin)
    if len(unix_s) < 2:
        advice = "give a shorter --step" if options.step_s else "check --time-column"
        raise InputError(f"{origin}: all readings fall at one time, {moment(unix_s[0])}; {advice}")
    summary = (
        f"Read {count(len(series), 'mote')} from {moment(unix_s[0])} to {moment(unix_s[-1])} UTC: "
        f"{count(len(unix_s), 'row')} {duration(step_s)} apart, {np.isnan(values).mean():.0%} of cells empty."
    )
    if any(one.changes for one in series):
        notes.append("Took the rows for changes of state, so each value holds until the next.")
    notes = [summary, *_sheet_notes(sheets), *notes, *grid_notes]
    return History(tuple(one.name for one in series), unix_s, step_s, values, notes)


def _read_sheets(
    files: list[Path], options: ReadOptions, origin: str, progress: Callable[[float], None]
) -> list[Sheet]:
    if len(files) > 1 and sum(path.stat().st_size for path in files if path.is_file()) > MAX_BYTES:
        raise InputError(f"{origin}: too large: the limit for all files is {MAX_BYTES / 2**20:g} MiB")
    sheets: list[Sheet] = []
    cells = 0
    for path in files:
        sheets.append(
            read_sheet(path, options, cells, lambda done: progress((len(sheets) + done) / len(files)))
        )
        cells += sheets[-1].cells
    progress(1.0)
    return sheets


def _sheet_notes(sheets: list[Sheet]) -> list[str]:
    """A note that holds for every file is given once."""
    common = [note for note in sheets[0].notes if all(note in sheet.notes for sheet in sheets)]
    return common + [f"{s.path.name}: {note}" for s in sheets for note in s.notes if note not in common]


def _in_period(unix_s: Floats, options: ReadOptions) -> Bools:
    since_s = -math.inf if options.since_unix_s is None else options.since_unix_s
    until_s = math.inf if options.until_unix_s is None else options.until_unix_s
    return (since_s <= unix_s) & (unix_s < until_s)


def _usable(series: list[Series], options: ReadOptions, origin: str) -> tuple[list[Series], list[str]]:
    """The motes that were asked for and have readings, under their ids; and notes."""
    ids, notes = to_ids([one.name for one in series])
    kept = []
    for mote, one in zip(ids, series, strict=True):
        if any(fnmatchcase(mote, wanted) or one.name == wanted for wanted in options.motes or ["*"]):
            inside = _in_period(one.unix_s, options)
            kept.append(replace(one, name=mote, unix_s=one.unix_s[inside], values=one.values[inside]))
    if series and not kept:
        raise InputError(f"{origin}: --only matches none of the motes {listed(ids)}")
    if len(kept) > MAX_MOTES:
        raise InputError(f"{origin}: {len(kept):,} motes are past the limit of {MAX_MOTES:,}; give --only")
    kept, sentinel_notes = without_sentinels(kept, options.missing)
    silent = [one.name for one in kept if np.isnan(one.values).all()]
    if len(silent) == len(kept):
        narrowed = options.since_unix_s is not None or options.until_unix_s is not None
        raise InputError(f"{origin}: holds no readings{' between --since and --until' if narrowed else ''}")
    notes += sentinel_notes + ([f"Left out {listed(silent)}: no readings."] if silent else [])
    return [one for one in kept if not np.isnan(one.values).all()], notes
