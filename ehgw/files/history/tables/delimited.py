"""CSV and its relatives as a table, with the delimiter found."""

import csv
import re
from collections.abc import Iterator
from itertools import islice

from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.cells.numbers import is_empty
from ehgw.files.history.faults import FaultTally
from ehgw.files.history.limits import MAX_LINE_CHARS
from ehgw.files.history.tables.header import SPACES, TOP_ROWS, find_columns
from ehgw.files.history.tables.table import SAMPLED_ROWS, Row, Table, sample_of
from ehgw.files.history.text.lines import Line, TextFile
from ehgw.files.history.words import count

_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # the first wins a tie
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [AP]M\b)?')
_EXCEL_HINT = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*\n')
_SPACES_HANDICAP = 0.8  # spaces also stand inside names, so they must win clearly
_TRIED_LINES, _TRIED_CHARS = 100, 500


def delimited_table(file: TextFile, has_header: bool | None) -> Table:
    hint = _EXCEL_HINT.match(file.start)

    def lines() -> Iterator[Line]:
        return islice(_unwrapped(file.lines()), bool(hint), None)

    sample, length = sample_of(lines(), lambda line: len(line[1]))
    tried = sample[:: len(sample) // _TRIED_LINES + 1] + sample[:3]
    delimiter = (
        hint[1] if hint else _find_delimiter([line[:_TRIED_CHARS] for _, line in dict.fromkeys(tried)])
    )
    numbered = ((number, _cells(line, delimiter)) for number, line in lines())
    top = list(islice((entry for entry in numbered if any(entry[1])), TOP_ROWS))
    rows = [row for _, line in sample if any(row := _cells(line, delimiter))]
    columns, first_line, preamble = find_columns(top, rows, delimiter, has_header, file.origin)
    width, names = len(columns), [column.name for column in columns]

    def whole_rows(faults: FaultTally) -> Iterator[Row]:
        """Spreadsheets drop empty cells from a row's end, so those are put back."""
        for number, line in lines():
            row = _cells(line, delimiter) if number >= first_line else names
            if row == names or (row and row[0].startswith("#") and not is_empty(row[0])):
                continue
            if len(row) == width:
                yield number, row
            elif any(row[width:]) or (len(row) < width and (delimiter == SPACES or number == file.cut_line)):
                faults.add(number, f"it has {count(len(row), 'cell')} for {count(width, 'column')}")
            else:
                yield number, (row + [""] * width)[:width]

    length -= sum(number < first_line for number, _ in top)
    return Table(file.origin, columns, whole_rows, length, delimiter, preamble)


def _find_delimiter(lines: list[str]) -> str:
    """A line such as 12,5 is two cells, unless a lone name above it shows that the file has one column."""
    used = [mark for mark in _DELIMITERS if sum(mark in line for line in lines) > len(lines) / 4]
    worded = [line for line in lines if re.search(r"[^\W\d_]", line)]
    if worded and not any("," in line for line in worded):
        used.insert(0, "\t")
    return max(used or ["\t"], key=lambda delimiter: _fit(lines, delimiter))


def _fit(lines: list[str], delimiter: str) -> float:
    """How much of the text this delimiter turns into numbers and times."""
    rows = [_cells(line, delimiter) for line in lines]
    chars = sum(len(cell) + 1 for row in rows for cell in row if cell and kind_of(cell) is not CellKind.TEXT)
    return _SPACES_HANDICAP * chars if delimiter == SPACES else chars


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [word.strip('"') for word in _WORD.findall(line)]
    cells = line.split(delimiter)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return []
    return list(map(str.strip, cells))


def _unwrapped(lines: Iterator[Line]) -> Iterator[Line]:
    """Near the top, a row that leaves a quote open goes on, as a header with wrapped names does."""
    top: list[Line] = []
    room = MAX_LINE_CHARS
    for line in islice(lines, SAMPLED_ROWS):
        top.append(line)
        if (room := room - len(line[1])) < 0:
            break
    start = 0
    while start < len(top):
        end = _row_end(top, start)
        yield top[start][0], " ".join(text for _, text in top[start:end])
        start = end
    yield from lines


def _row_end(lines: list[Line], start: int) -> int:
    quotes = 0
    for index in range(start, len(lines)):
        text = lines[index][1]
        if index > start and text[0].isdigit():  # data, so the quote was a stray one
            break
        if (quotes := quotes + text.count('"')) % 2 == 0:
            return index + 1
    return start + 1
