"""Knows a file of records by its first lines, and lays them out as a table with a column for each key."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from ehgw.errors import InputError
from ehgw.files.capture import parse_line
from ehgw.files.history.cells.dates import is_date
from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.faults import FaultTally, NoHistoryError
from ehgw.files.history.limits import MAX_MOTES
from ehgw.files.history.records.line_protocol import read_point
from ehgw.files.history.records.mqtt import is_message, message_record
from ehgw.files.history.records.nested import DECODER, Record, flattened, records_in
from ehgw.files.history.records.pairs import read_pairs
from ehgw.files.history.tables.table import Column, Row, Table, sample_of, usual_kind
from ehgw.files.history.text.lines import TextFile

Records = Callable[[FaultTally], Iterator[tuple[int, Record]]]
"""Gives each record with its line, from the start, each time that it is called."""

_OPENS_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_BETWEEN_DOCUMENTS = re.compile(r"[\s,]*")
_TRIED_LINES = 40
_MAX_NESTS = 2_000_000  # each takes some hundred bytes once it is parsed


def record_table(file: TextFile) -> Table | None:
    """None for a file that is none of these forms."""
    lines = [line for line in file.start.split("\n") if line.strip() and not line.startswith("#")][
        :_TRIED_LINES
    ]

    def most(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in lines) > len(lines)

    if most(is_message):
        return _table(file.origin, lambda _: _messages(file))
    if most(_parsed_line) and len(lines) > 1 and not re.match(r"\s*(\[\s*\n|.*[\[{:]\s*\n)", file.start):
        return _table(file.origin, lambda faults: _json_lines(file, faults))
    if _OPENS_JSON.match(file.start):
        documents = list(_documents(file.whole(), file.origin))
        return _table(file.origin, lambda _: ((n, r) for n, node in documents for r in records_in(node, {})))
    if most(read_point):
        tags: set[str] = set()
        table = _table(file.origin, lambda faults: _points(file, tags, faults))
        return replace(
            table, columns=[replace(c, kind=CellKind.TEXT) if c.name in tags else c for c in table.columns]
        )
    # A logger's title may be all pairs too, but none of its lines starts with a time or has several.
    if most(lambda line: sum(map(bool, (read_pairs(line) or {}).values())) > 1):
        return _table(file.origin, lambda _: ((n, r) for n, line in file.lines() if (r := read_pairs(line))))
    return None


def with_json_cells_opened(table: Table) -> Table:
    """A table that keeps each message's JSON in one cell, with a column for each key in its place."""
    nests = [c for c in table.columns if 2 * sum(cell.startswith('{"') for cell in c.cells) > len(c.cells)]
    if not nests:
        return table

    def records(faults: FaultTally) -> Iterator[tuple[int, Record]]:
        for line, row in table.rows(faults):
            record = {column.label: cell for column, cell in zip(table.columns, row, strict=True)}
            for column in nests:
                node = _parsed_line(record.pop(column.label, ""))
                record = (flattened(node) if node else {}) | record
            yield line, record

    return replace(_table(table.origin, records), preamble=table.preamble)


def _table(origin: str, records: Records) -> Table:
    examples: Record = {}

    def surveyed() -> Iterator[Record]:
        for _, record in records(FaultTally()):
            if not record.keys() <= examples.keys():
                examples.update({key: cell for key, cell in record.items() if cell and key not in examples})
                if len(examples) > 2 * MAX_MOTES:
                    raise InputError(f"{origin}: too many different keys: the limit is {MAX_MOTES:,} motes")
            yield record

    sample, length = sample_of(surveyed(), lambda _: len(examples))
    columns = []
    for index, (key, example) in enumerate(examples.items()):
        cells = [record.get(key, "").strip() for record in sample]
        kind = usual_kind(cells) if any(cells) else kind_of(example)
        columns.append(Column(index, key.encode(errors="replace").decode(), kind, cells))
    if not any(column.kind is CellKind.NUMBER for column in columns):
        raise NoHistoryError(f"{origin}: holds no table of readings: no key has numbers")

    def rows(faults: FaultTally) -> Iterator[Row]:
        return ((line, [record.get(key, "").strip() for key in examples]) for line, record in records(faults))

    return Table(origin, columns, rows, length, has_records=True)


def _parsed_line(line: str) -> object | None:
    """A line's JSON. A time that a logger has put before an object becomes one of its keys."""
    line = line.strip().removesuffix(",")
    before, brace, rest = line.partition("{")
    logged = before.strip(" \t:,;|->")
    try:
        if brace and logged and (is_date(logged) or logged.replace(".", "").isdecimal()):
            return {"logged time": logged, **DECODER.decode(brace + rest)}
        return DECODER.decode(line) if line[:1] in ("{", "[") else None
    except (ValueError, RecursionError):
        return None


def _json_lines(file: TextFile, faults: FaultTally) -> Iterator[tuple[int, Record]]:
    for number, line in file.lines():
        if (node := _parsed_line(line)) is None:
            faults.add(number, "it is no JSON")
        else:
            yield from ((number, record) for record in records_in([node], {}))


def _documents(text: str, origin: str) -> Iterator[tuple[int, object]]:
    """One JSON value, or several one after the other."""
    if text.count("[") + text.count("{") > _MAX_NESTS:
        raise InputError(
            f"{origin}: too large: over {_MAX_NESTS:,} objects and lists; save it as JSON lines or CSV"
        )
    line, counted, end = 1, 0, 0
    while (start := _BETWEEN_DOCUMENTS.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, start), start
        try:
            node, end = DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            raise NoHistoryError(f"{origin}: line {error.lineno}: not valid JSON: {error.msg}") from None
        except RecursionError:
            raise NoHistoryError(f"{origin}: line {line}: the JSON is nested too deeply") from None
        yield line, node


def _points(file: TextFile, tags: set[str], faults: FaultTally) -> Iterator[tuple[int, Record]]:
    """Adds the tags' keys to `tags`: a tag is a name even where it is a number."""
    for number, line in file.lines():
        if point := read_point(line):
            tags.update(point[0])
            yield number, point[0] | point[1]
        elif not line.startswith(("#", "CREATE ")):
            faults.add(number, "it is not in the line protocol")


def _messages(file: TextFile) -> Iterator[tuple[int, Record]]:
    for number, line in file.lines():
        if message := parse_line(line):
            yield number, message_record(message)
