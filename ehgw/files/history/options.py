"""What a user may say about a history, where the file does not say it."""

from dataclasses import dataclass
from typing import Literal

NO_COLUMN = "none"


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag of `ehgw fit`. A column is given by its name, or by its number from 1."""

    step_s: float | None = None
    since_unix_s: float | None = None
    until_unix_s: float | None = None
    motes: tuple[str, ...] = ()  # shell patterns; none keeps every mote
    time_column: str | None = None  # or NO_COLUMN
    mote_column: str | None = None  # or NO_COLUMN
    value_columns: tuple[str, ...] = ()
    header: bool | None = None
    changes: bool | None = None  # whether a value holds until the mote's next row
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    missing: tuple[float, ...] | None = None  # None finds the sentinels; () keeps every number
