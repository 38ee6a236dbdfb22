"""Reads a tidy CSV: a header, a time column on a regular grid, and one column a mote."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from ehgw.files.history.options import ReadOptions
from ehgw.files.text import read_text
from ehgw.model.arrays import Floats


@dataclass(frozen=True)
class History:
    motes: tuple[str, ...]
    unix_s: Floats
    step_s: float
    values: Floats
    notes: list[str]


def read_history(
    paths: Sequence[Path],
    options: ReadOptions = ReadOptions(),  # noqa: B008
    progress: Callable[[float], None] | None = None,
) -> History:
    header, *rows = (line.split(",") for line in read_text(paths[0], 2**28).splitlines())
    times = np.array([_unix_s(row[0]) for row in rows])
    step_s = round(float(np.median(np.diff(times))), 6)
    places = np.rint((times - times[0]) / step_s).astype(int)
    values = np.full((places[-1] + 1, len(header) - 1), np.nan)
    values[places] = [[float(cell or "nan") for cell in row[1:]] for row in rows]
    notes = [f"Read {len(rows):,} rows of {len(header) - 1} motes."]
    return History(tuple(header[1:]), times[0] + step_s * np.arange(len(values)), step_s, values, notes)


def _unix_s(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return datetime.fromisoformat(cell).replace(tzinfo=UTC).timestamp()
