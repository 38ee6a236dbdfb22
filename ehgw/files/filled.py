"""A filled history as CSV."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TextIO

import numpy as np

from ehgw.files.text import as_csv_text
from ehgw.model.arrays import Floats

_ROWS_BETWEEN_REPORTS = 256


@dataclass(frozen=True)
class FilledHistory:
    motes: Sequence[str]  # ids, so none needs quotes
    unix_s: Floats  # (R,)
    readings: Floats  # (R, M), NaN where empty
    value: Floats  # (R, M), NaN where nothing is known
    std: Floats  # (R, M)


def write_long(filled: FilledHistory, file: TextIO, progress: Callable[[float], None]) -> None:
    motes = [as_csv_text(mote) for mote in filled.motes]
    file.write("time,mote,value,std\n")
    for time, values, stds in _rows(filled, progress):
        file.write("".join(f"{time},{m},{v},{s}\n" for m, v, s in zip(motes, values, stds, strict=True)))


def write_wide(filled: FilledHistory, file: TextIO, progress: Callable[[float], None]) -> None:
    """All values, then all standard errors. No id has a space, so no two columns share a name."""
    motes = [as_csv_text(mote) for mote in filled.motes]
    file.write(",".join(["time", *motes, *(f"{mote} std" for mote in motes)]) + "\n")
    for time, values, stds in _rows(filled, progress):
        file.write(",".join([time, *values, *stds]) + "\n")


def _rows(
    filled: FilledHistory, progress: Callable[[float], None]
) -> Iterator[tuple[str, list[str], list[str]]]:
    microseconds = np.rint(filled.unix_s * 1e6).astype(np.int64)
    unit: Literal["s", "ms", "us"] = (
        "us" if (microseconds % 1000).any() else "ms" if (microseconds % 10**6).any() else "s"
    )
    for row, moment in enumerate(microseconds.astype("datetime64[us]")):
        cells = zip(filled.readings[row].tolist(), filled.value[row].tolist(), strict=True)
        values = [repr(read) if read == value else _digits(value, 9) for read, value in cells]
        yield (
            f"{np.datetime_as_string(moment, unit)}Z",
            values,
            [_digits(std, 6) for std in filled.std[row].tolist()],
        )
        if row % _ROWS_BETWEEN_REPORTS == 0:
            progress(row / len(microseconds))


def _digits(number: float, digits: int) -> str:
    return f"{number:.{digits}g}" if number == number else ""
