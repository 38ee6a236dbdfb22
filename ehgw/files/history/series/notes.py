"""Tells what became of a table's columns, and of its rows and cells that could not be read."""

from ehgw.errors import InputError
from ehgw.files.history.columns.roles import ColumnRoles, plain_name
from ehgw.files.history.faults import FaultTally
from ehgw.files.history.series.series import Series
from ehgw.files.history.tables.table import Column
from ehgw.files.history.words import count, listed, quoted


def column_notes(roles: ColumnRoles, naming: list[Column], series: list[Series]) -> list[str]:
    """`naming` holds the columns that came to name the motes."""
    notes = []
    if roles.mote:
        readings = _labels([column for column, _ in roles.values])
        notes.append(f"Took the motes from {_labels(naming)}, and their readings from {readings}.")
    elif filled := [value for value, one in zip(roles.values, series, strict=True) if one.has_readings]:
        each = ", a mote each" if len(filled) > 1 else ""
        notes.append(
            f"Took the readings from {listed([quoted(plain_name(column)) for column, _ in filled])}{each}."
        )
    if roles.unused:
        notes.append(f"Took no readings from {_labels(roles.unused)}; --value-column chooses the columns.")
    return notes


def damage_notes(bad_rows: FaultTally, good_rows: int, bad_cells: FaultTally, origin: str) -> list[str]:
    """A footer or a torn line is normal. More means that the file was misunderstood, and is refused."""
    if bad_rows.total > min(good_rows, max(10, good_rows / 20)):
        raise InputError(
            f"{origin}: {bad_rows.first}; {bad_rows.total:,} of {count(bad_rows.total + good_rows, 'row')} "
            "cannot be read; check --time-column and --date-order"
        )
    notes = []
    if bad_rows.total:
        notes.append(f"Left out {count(bad_rows.total, 'row')} that cannot be read, first {bad_rows.first}.")
    if bad_cells.total:
        cells = count(bad_cells.total, "cell")
        notes.append(f"Left out {cells} with text for a number, first {bad_cells.first}.")
    return notes


def _labels(columns: list[Column]) -> str:
    return listed([quoted(column.label) for column in columns])
