"""What a user may say about a history, where the file does not say it."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

NO_COLUMN = "none"


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a flag of `ehgw fit`. A column is given by its name, or by its number from 1."""

    step_s: float | None = None
    since_unix_s: float | None = None
    until_unix_s: float | None = None
    motes: tuple[str, ...] = ()  # shell patterns; none keeps every mote
    time_column: str | None = None  # or several with commas, or NO_COLUMN
    mote_column: str | None = None  # the same
    value_columns: tuple[str, ...] = ()
    is_one_quantity: bool = False  # the value column is a quantity, and no mote is called after it
    header: bool | None = None
    changes: bool | None = None  # whether a value holds until the mote's next row
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None
    missing: tuple[float, ...] | None = None  # None finds the sentinels; () keeps every number
    zone: tzinfo | None = None  # of times that name none
    encoding: str | None = None  # of text that is not Unicode

    @property
    def period_s(self) -> tuple[float, float]:
        """The first Unix time that is kept, and the first that is not."""
        return (
            -math.inf if self.since_unix_s is None else self.since_unix_s,
            math.inf if self.until_unix_s is None else self.until_unix_s,
        )

    @property
    def is_narrowed(self) -> bool:
        """Whether only a part of what the files hold is kept."""
        return self.has_period or bool(self.motes)

    @property
    def has_period(self) -> bool:
        return self.since_unix_s is not None or self.until_unix_s is not None
