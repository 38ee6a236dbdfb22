"""Finds where a table's data begin, below any title, and what its columns are called."""

import re
from collections import Counter
from itertools import islice, takewhile, zip_longest

from ehgw.errors import InputError
from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.faults import NoHistoryError
from ehgw.files.history.limits import MAX_MOTES
from ehgw.files.history.tables.table import Column, Row, is_time_name, usual_kind
from ehgw.files.history.words import count

SPACES = " "
TOP_ROWS = 300  # titles and comments may fill this many
_UNIT = re.compile(r"[(\[]?(deg ?[CFT]|°[CF]?|%|m/s|hPa|ppm)[)\]]?")
_DATA_RUN = 3  # so many rows of data in a row end the search for a header


def find_columns(
    top: list[Row], sample: list[list[str]], delimiter: str, has_header: bool | None, origin: str
) -> tuple[list[Column], int, list[list[str]]]:
    """The columns, the number of the first line after the header, and the other rows above the data."""
    body = sample[len(sample) // 2 :]
    if any(len(row) > 2 * MAX_MOTES for row in sample):
        raise InputError(f"{origin}: too many columns: the limit is {MAX_MOTES:,} motes")
    kinds = _kinds(body)
    if not {CellKind.NUMBER, CellKind.DATE, CellKind.CLOCK} & set(kinds):
        raise NoHistoryError(f"{origin}: {_why_no_table(top)}")
    data = [row for row in sample if _is_data(row, kinds)]
    width = Counter(map(len, data or body)).most_common(1)[0][0]
    header = None if has_header is False else _named_header(top, kinds, width, delimiter)
    first_line, first_row = next((entry for entry in top if _is_data(entry[1], kinds)), top[0])
    if header is None and has_header:
        header, data = (first_line, first_row), data[1:]
    if header is None:
        if has_header is None and _may_be_ids(first_row, data[1:]):
            raise InputError(
                f"{origin}: line {first_line} may hold ids or readings; give --header or --no-header"
            )
        names = [""] * (width if delimiter == SPACES else max(width, len(kinds)))
    else:
        first_line, names = header[0] + 1, _aligned(header[1], kinds, width)
        if _overflows(names, data):
            raise InputError(
                f"{origin}: line {header[0]} has {count(len(names), 'name')}, but the rows have "
                f"{width} cells; quote any decimal commas, or give --no-header"
            )
    kinds = _kinds(data) + [CellKind.EMPTY] * len(names)
    columns = [
        Column(index, name, kinds[index], [row[index] if index < len(row) else "" for row in data])
        for index, name in enumerate(names)
    ]
    above = takewhile(lambda entry: entry[0] < first_line or not _is_data(entry[1], kinds), top)
    return columns, first_line, [row for line, row in above if not header or line != header[0]]


def _why_no_table(top: list[Row]) -> str:
    if not top:
        return "the file is empty"
    if (len(top) <= _DATA_RUN and any(map(is_time_name, top[-1][1]))) or len(top) == 1:
        return (
            f"line {top[-1][0]} is a header, but no rows of readings follow it; export a period that has some"
        )
    return "holds no table of readings: no column has numbers or times"


def _kinds(rows: list[list[str]]) -> list[CellKind]:
    """What most cells of each column hold. Cells past the width of nearly all rows are damage."""
    widths = sorted(map(len, rows))
    columns = islice(zip_longest(*rows, fillvalue=""), widths[len(widths) * 9 // 10] if rows else 0)
    return [usual_kind(reversed(cells)) for cells in columns]


def _is_data(row: list[str], kinds: list[CellKind]) -> bool:
    if row[0].startswith("#") and kind_of(row[0]) is not CellKind.EMPTY:
        return False
    for time_kind in (CellKind.DATE, CellKind.CLOCK):
        if time_kind in kinds:
            index = kinds.index(time_kind)
            return index < len(row) and kind_of(row[index]) is time_kind
    found = [kind_of(cell) for cell, kind in zip(row, kinds, strict=False) if kind is CellKind.NUMBER]
    return (
        CellKind.NUMBER in found
        and found[0] is not CellKind.TEXT
        and 2 * found.count(CellKind.TEXT) <= len(found)
    )


def _named_header(top: list[Row], kinds: list[CellKind], width: int, delimiter: str) -> Row | None:
    """Of the rows above the data, the one most like a header: not a title, and not a row of units."""
    candidates, run = [], 0
    for line, row in top:
        run = run + 1 if _is_data(row, kinds) else 0
        if run == _DATA_RUN:
            break
        names = [re.sub(r"^[#%]+ *", "", row[0]), *row[1:]]
        if delimiter == SPACES and not names[0]:
            del names[0]
        filled = [name for name in names if kind_of(name) is not CellKind.EMPTY]
        has_time = any(kind_of(name) in (CellKind.DATE, CellKind.CLOCK) for name in filled)
        if not run and not has_time and (2 * len(filled) > width or (filled and len(names) == width == 2)):
            likeness = (len(names) >= width - 1, any(map(is_time_name, names)), len(names) == width)
            units = sum(_UNIT.fullmatch(name) is not None for name in filled)
            candidates.append(((*likeness, len(set(filled)) - units), line, names))
    return max(candidates)[1:] if candidates else None


def _aligned(names: list[str], kinds: list[CellKind], width: int) -> list[str]:
    """A header may lack a name for the times, or have one for a date and a time that a space parts."""
    if len(names) != width - 1:
        return names
    timed = [index for index, name in enumerate(names) if is_time_name(name)]
    if len(timed) == 1 and kinds[timed[0] : timed[0] + 2] == [CellKind.DATE, CellKind.CLOCK]:
        return [*names[: timed[0] + 1], *names[timed[0] :]]
    return ["", *names] if not timed and kinds[0] is CellKind.DATE else names


def _overflows(names: list[str], data: list[list[str]]) -> bool:
    return 2 * sum(any(row[len(names) :]) for row in data) > len(data)


def _may_be_ids(row: list[str], below: list[list[str]]) -> bool:
    """Rising whole numbers above columns of decimals may be a header, such as 1,2,3."""
    if len(row) < 3 or not all(re.fullmatch("[0-9]{1,8}", cell) for cell in row):
        return False
    ids = [int(cell) for cell in row]
    return ids == sorted(set(ids)) and any(not cell.isdigit() for cells in below for cell in cells if cell)
