"""A text file as rows of cells, with its delimiter found."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ehgw.errors import InputError
from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.limits import MAX_LINE_CHARS

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # the first wins a tie
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [AP]M\b)?')
_EXCEL_HINT = re.compile(r'"?sep=([\t;|,])"?[\t;|,]*\n')
_BINARY = re.compile("[\x01-\x08\x0e-\x1f]|SQLite format")  # as archives and spreadsheets begin
_SAMPLED_LINES = 200  # from the start, and as many again from all over the file
_SAMPLED_CHARS = 200_000
_SPACES_HANDICAP = 0.8  # spaces also stand inside names, so they must win clearly


@dataclass(frozen=True)
class TextTable:
    origin: str
    text: str
    delimiter: str

    @classmethod
    def of(cls, text: str, origin: str) -> "TextTable":
        if _BINARY.search(text, 0, 16):
            raise InputError(f"{origin}: not a text file; unpack it, or save it as CSV")
        text = text.replace("\0", "")  # a power cut leaves runs of them in a logger's file
        if hint := _EXCEL_HINT.match(text):
            return cls(origin, text[hint.end() - 1 :], hint[1])
        lines = [line[:500] for line in _sample(text, origin)]
        return cls(origin, text, _find_delimiter(lines))

    def rows(self, first_line: int = 1) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not blank, with its line number. Nothing but the text is held in memory."""
        for number, line in _lines(self.text, self.origin):
            if number >= first_line:
                yield number, _cells(line, self.delimiter)

    def sample(self) -> list[list[str]]:
        """Rows from the start and from all over the file, in order."""
        return [_cells(line, self.delimiter) for line in _sample(self.text, self.origin)]


def _find_delimiter(lines: list[str]) -> str:
    """A line such as 12,5 is two cells, unless a lone name above it shows that the file has one column."""
    used = [mark for mark in _DELIMITERS if sum(mark in line for line in lines) > len(lines) / 4]
    worded = [line for line in lines if re.search("[A-Za-z]", line)]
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
    return [cell.strip() for cell in cells]


def _sample(text: str, origin: str) -> list[str]:
    lines, chars = [], 0
    for _, line in islice(_lines(text, origin), _SAMPLED_LINES):
        lines.append(line)
        chars += len(line) + 1
        if chars > _SAMPLED_CHARS:
            break
    stride = len(text) // len(lines) if lines else 1
    end = chars
    while (start := text.find("\n", end + stride) + 1) and (end := text.find("\n", start)) > 0:
        if text[start:end].strip() and end - start <= MAX_LINE_CHARS:
            lines.append(text[start:end])
    return lines


def _lines(text: str, origin: str) -> Iterator[tuple[int, str]]:
    start, number = 0, 1
    while start < len(text):
        end = _line_end(text, start)
        if end - start > MAX_LINE_CHARS:
            raise InputError(
                f"{origin}: line {number}: longer than the limit of {MAX_LINE_CHARS:,} characters"
            )
        line, taken = text[start:end], 1
        if line.count('"') % 2 and number <= _SAMPLED_LINES:
            end = _wrapped_end(text, start, end)
            taken += text.count("\n", start, end)
            line = text[start:end].replace("\n", " ")
        if line and not line.isspace():
            yield number, line
        start, number = end + 1, number + taken


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _wrapped_end(text: str, start: int, end: int) -> int:
    """Where a row ends whose first line leaves a quote open, as a header with wrapped names does."""
    further = end
    for _ in range(_SAMPLED_LINES):
        starts_data = text[further + 1 : further + 2].isdigit()  # then the quote was a stray one
        further = _line_end(text, further + 1)
        if starts_data or further - start > MAX_LINE_CHARS:
            break
        if text.count('"', start, further) % 2 == 0:
            return further
    return end
