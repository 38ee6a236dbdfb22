"""A table of readings from Python values, checked as a history file's would be."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ehgw.errors import InputError
from ehgw.files.history.limits import MAX_GRID_CELLS, MAX_MOTES
from ehgw.model.arrays import Floats
from ehgw.model.source import SourceModel
from ehgw.wire.messages import MAX_MAGNITUDE


def readings_from(values: ArrayLike) -> Floats:
    """Rows x motes, or one mote's rows, to a new (T, M) table with NaN for what is None, NaN or masked."""
    try:
        given = np.asanyarray(values)
        if given.ndim not in (1, 2) or not given.size:
            raise InputError(
                f"should be rows x motes with at least one of each, found the shape {given.shape}"
            )
        given = given.reshape(len(given), -1)
        if given.size > MAX_GRID_CELLS or given.shape[1] > MAX_MOTES:
            raise InputError(
                f"{len(given):,} rows of {given.shape[1]:,} motes are past the limit of "
                f"{MAX_GRID_CELLS:,} cells and {MAX_MOTES:,} motes"
            )
        if given.dtype.kind not in "biufO":
            raise InputError(f"should be real numbers, found {given.dtype}")
        table = np.ma.filled(given.astype(np.float64), np.nan)
    except InputError as error:
        raise InputError(f"readings: {error}") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"readings: should be a table of numbers, with NaN in the gaps: {error}") from None
    if len(wild := np.argwhere(np.abs(table) > MAX_MAGNITUDE)):
        row, column = wild[0]
        raise InputError(
            f"readings[{row}, {column}]: {table[row, column]:g} is no reading; mark a gap with NaN"
        )
    if np.isnan(table).all():
        raise InputError("readings: every cell is empty")
    return np.asarray(table)


def evident_bounds(readings: Floats, causal: bool) -> tuple[float, float]:
    """The range to fill within. Light and rain rest at zero and never go below, as only hindsight knows."""
    return 0.0 if not causal and np.nanmin(readings) == 0 else -np.inf, np.inf


def model_for_columns(model: SourceModel, motes: Sequence[str] | None, columns: int) -> SourceModel:
    """The model for columns of these motes, by id or by name; or, if none are named, of its own in order."""
    if motes is None:
        if columns != len(model.motes):
            raise InputError(
                f"readings: has {columns:,} columns and the model {len(model.motes):,} motes; "
                "name the columns with `motes`"
            )
        return model
    id_of = {name: mote for mote, name in model.names.items()}
    ids = [id_of.get(str(mote), str(mote)) for mote in motes]
    if len(ids) != columns or len(set(ids)) != columns:
        raise InputError(f"motes: should name each of the {columns:,} columns once, found {motes!r:.60}")
    if not set(ids) & set(model.motes):
        raise InputError(f"motes: the model knows none of them; its first is {model.motes[0]!r}")
    return model.for_motes(ids)
