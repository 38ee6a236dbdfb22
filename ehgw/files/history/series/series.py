"""Readings at their own times, before they are put on a grid."""

from dataclasses import dataclass
from pathlib import Path

from ehgw.model.arrays import Floats


@dataclass(frozen=True)
class Series:
    """One mote's readings, in order of time."""

    name: str  # as the file has it
    unix_s: Floats
    values: Floats  # NaN where the mote was known to have none
    changes: bool  # whether each value holds until the next


@dataclass(frozen=True)
class Sheet:
    """What one file holds."""

    path: Path
    series: list[Series]
    is_long: bool
    is_anonymous: bool  # one column of readings, whose name says nothing of the mote
    row_unix_s: Floats  # of every row of a wide table, empty ones too
    slot_s: float | None  # of the gateway that exported it
    cells: int
    notes: list[str]
