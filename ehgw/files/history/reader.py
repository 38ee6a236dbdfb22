"""From files to a history: read each, join them, leave out what is no reading, and lay the rest on a grid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from ehgw.errors import InputError
from ehgw.files.history.containers.unpacking import unpack
from ehgw.files.history.grid.placing import to_grid
from ehgw.files.history.grid.step import find_step_s
from ehgw.files.history.limits import MAX_MOTES, MIN_STEP_S
from ehgw.files.history.options import ReadOptions
from ehgw.files.history.series.ids import plain_id, shown_name, to_ids
from ehgw.files.history.series.joining import join_sheets
from ehgw.files.history.series.quantities import check_one_quantity
from ehgw.files.history.series.sentinels import without_sentinels
from ehgw.files.history.series.series import Series, Sheet, in_common_units
from ehgw.files.history.sheets import read_sheets
from ehgw.files.history.words import count, duration, listed, moment, quoted
from ehgw.model.arrays import Floats

_NO_OPTIONS = ReadOptions()
_FAR_FINER = 4  # rows of the grid for each of the data's


@dataclass(frozen=True)
class History:
    motes: tuple[str, ...]  # valid ids, in the files' order
    unix_s: Floats  # (R,) rising by step_s
    step_s: float
    values: Floats  # (R, M), NaN where empty
    notes: list[str]  # what was read, renamed and left out, as plain sentences
    names: Mapping[str, str] = field(default_factory=dict)  # by id, where the file calls a mote otherwise
    unit: str | None = None  # if the cells give one, and all the same
    silent: tuple[str, ...] = ()  # the ids of motes that were left out, since they have no readings
    is_too_fine: bool = False  # --step is far shorter than the time between the readings


def read_history(
    paths: Sequence[Path], options: ReadOptions = _NO_OPTIONS, progress: Callable[[float], None] | None = None
) -> History:
    """Read files, and those in folders, archives and workbooks. `progress` is told the share done."""
    origin = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    if options.step_s is not None and not MIN_STEP_S <= options.step_s <= 1e9:
        raise InputError(f"--step should be from {MIN_STEP_S:g} to 1e9 seconds, found {options.step_s:g}")
    members = unpack(paths, options.is_narrowed)
    sheets, notes = read_sheets(members, options, progress or (lambda _: None))
    series, join_notes = join_sheets(sheets, bool(options.value_columns))
    series, names, id_notes = _wanted(series, sheets, options, origin)
    silent = tuple(one.name for one in series if not one.has_readings)
    series, value_notes = _usable(series, names, options, origin)
    wide = [sheet.row_unix_s for sheet in sheets if len(sheets) == 1 or len(sheet.series) > 1]
    row_unix_s = np.concatenate([np.empty(0), *wide])
    own_step_s, one_clock = (sheets[0].slot_s, True) if sheets[0].slot_s else find_step_s(series, row_unix_s)
    step_s = options.step_s or max(own_step_s, MIN_STEP_S)
    unix_s, values, grid_notes = to_grid(series, row_unix_s, step_s, one_clock, origin)
    if len(unix_s) < 2:
        advice = "give a shorter --step" if options.step_s else "check --time-column"
        raise InputError(f"{origin}: all readings fall at one time, {moment(unix_s[0])}; {advice}")
    summary = (
        f"Read {count(len(series), 'mote')} from {moment(unix_s[0])} to {moment(unix_s[-1])} UTC: "
        f"{count(len(unix_s), 'row')} {duration(step_s)} apart, {np.isnan(values).mean():.0%} of cells empty."
    )
    notes = [summary, *notes, *join_notes, *id_notes, *value_notes, *grid_notes]
    is_too_fine = own_step_s >= _FAR_FINER * step_s and not all(one.changes for one in series)
    if is_too_fine:
        notes.append(
            f"Warning: --step {step_s:g} is far finer than the data, whose readings are "
            f"{duration(own_step_s)} apart. They do not show what happens between them."
        )
    motes, units = tuple(one.name for one in series), {one.unit for one in series}
    real_names = {mote: name for mote in motes if (name := shown_name(names[mote])) not in (mote, "")}
    unit = units.pop() if len(units) == 1 else None
    return History(motes, unix_s, step_s, values, notes, real_names, unit, silent, is_too_fine)


def _wanted(
    series: list[Series], sheets: list[Sheet], options: ReadOptions, origin: str
) -> tuple[list[Series], dict[str, str], list[str]]:
    """The motes that were asked for, under their ids; each id's name in the file; and notes."""
    ids, notes = to_ids([one.name for one in series])
    names = {mote: one.name for mote, one in zip(ids, series, strict=True)}
    kept = [
        replace(one, name=mote)
        for mote, one in zip(ids, series, strict=True)
        if any(
            one.name == p or fnmatchcase(mote, p) or fnmatchcase(one.name, p) for p in options.motes or "*"
        )
    ]
    ids = list(dict.fromkeys(ids + [plain_id(name) for sheet in sheets for name in sheet.passed_over]))
    if ids and options.motes and not kept:
        raise InputError(f"{origin}: --only matches none of the motes {listed(ids)}")
    if len(kept) > MAX_MOTES:
        raise InputError(f"{origin}: {len(kept):,} motes are past the limit of {MAX_MOTES:,}; give --only")
    return kept, names, notes


def _usable(
    series: list[Series], names: dict[str, str], options: ReadOptions, origin: str
) -> tuple[list[Series], list[str]]:
    """The motes that have readings, without error codes and in one unit; and notes."""
    series, notes = without_sentinels(series, options.missing)
    kept = [one for one in series if one.has_readings]
    if not kept:
        raise InputError(f"{origin}: holds no readings{' between --since and --until' * options.has_period}")
    if silent := [one.name for one in series if not one.has_readings]:
        notes.append(f"Left out {listed(silent)}: no readings.")
    if not options.motes and not options.value_columns:
        notes += check_one_quantity([replace(one, name=names[one.name]) for one in kept], origin)
    if any(one.changes for one in kept):
        notes.append("Took the rows for changes of state, so each value holds until the next.")
    kept = in_common_units(kept)
    units = listed([quoted(unit) for unit in dict.fromkeys(one.unit for one in kept) if unit])
    unit_note = f"The readings are in {units}." if units else "No cell names a unit, so none was converted."
    return kept, [unit_note, *notes]
