"""Finds the readings in nested JSON, as flat records with dotted keys."""

import json
from collections.abc import Iterator
from typing import Any

from ehgw.files.history.cells.dates import is_date
from ehgw.files.history.cells.kinds import CellKind, kind_of
from ehgw.files.history.cells.zones import ZONE_NAME
from ehgw.files.history.columns.names import MOTE_NAME, PLACE_NAME, QUANTITY_NAME, last_part
from ehgw.files.history.tables.table import is_time_name, key_of

Record = dict[str, str]

DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
"""Leaves numbers as text, which is what a table's cells are."""
_RADIO_DETAILS = frozenset(
    "rx_metadata rxInfo txInfo gateways hotspots settings correlation_ids network_ids".split()  # noqa: SIM905
)
_SHORT_LIST = 16  # numbers in a list that are still one record's fields
_MAX_DEPTH = 12


def records_in(node: Any, context: Record, depth: int = 0) -> Iterator[Record]:
    """Each record also has the plain fields of the objects around it, which `context` holds."""
    if depth > _MAX_DEPTH:
        return
    if isinstance(node, list):
        for item in node:
            if isinstance(item, list) and item and not _is_nest(item[0]):
                yield context | _row(item, [])
            else:
                yield from records_in(item, context, depth + 1)
    elif isinstance(node, dict):
        yield from _records_in_object(node, context, depth)


def flattened(node: Any, prefix: str = "", depth: int = 0) -> Record:
    if not _is_nest(node):
        return {prefix or "value": _text(node)}
    fields: Record = {}
    for key, child in _children(node) if depth < _MAX_DEPTH else ():
        path = f"{prefix}.{key}" if prefix else key
        if type(child) is str:
            fields[path] = child
        else:
            fields |= flattened(child, path, depth + 1)
    return fields


def _records_in_object(node: dict[str, Any], context: Record, depth: int) -> Iterator[Record]:
    if node and _is_time(next(iter(node))):  # {"2026-03-01T10:00": {"hall": 21.5}}
        yield from (context | {"time": key} | flattened(child) for key, child in node.items())
        return
    series = {
        k: v for k, v in node.items() if _is_nest(v) and k not in _RADIO_DETAILS and _holds_series(v, depth)
    }
    if not series and not _is_table(node):
        if _is_keyed_list(node):
            yield from records_in(list(node.values()), context, depth + 1)
        else:
            yield context | flattened(node)
        return
    # An object beside the whole document's readings describes the export, and not one series.
    plain = {
        k: v for k, v in node.items() if k not in series and not isinstance(v, list if depth else list | dict)
    }
    context = context | {key: cell for key, cell in flattened(plain).items() if _describes_series(key, cell)}
    if _is_table(node):
        yield from (context | record for record in _table_rows(node))
        return
    for key, child in series.items():
        is_named = len(series) > 1 or (isinstance(child, dict) and _is_time(next(iter(child))))
        name = {"series": ".".join(filter(None, (context.get("series"), key)))} if is_named else {}
        yield from records_in(child, context | name, depth + 1)


def _describes_series(key: str, cell: str) -> bool:
    """Its name or its zone; not when it was exported, or how long that took."""
    is_zone = ZONE_NAME.fullmatch(key_of(key))
    return (
        bool(is_zone)
        or kind_of(cell) is CellKind.TEXT
        or _is_naming(last_part(key))
        or key.startswith("tags.")
    )


def _holds_series(node: Any, depth: int) -> bool:
    """Whether there are readings at several times below this node."""
    if not node or not _is_nest(node) or depth > _MAX_DEPTH:
        return False
    if isinstance(node, dict):
        inner = (child for key, child in node.items() if key not in _RADIO_DETAILS)
        is_series = _is_time(next(iter(node))) or _is_table(node) or _is_keyed_list(node)
        return is_series or any(_holds_series(child, depth + 1) for child in inner)
    first = node[0]
    if isinstance(first, list) and any(map(_is_time, first[:_SHORT_LIST])):
        return True
    return _has_time(first) or any(_holds_series(item, depth + 1) for item in node[:_SHORT_LIST])


def _is_table(node: dict[str, Any]) -> bool:
    """Rows under a list of column names, or lists side by side of which one holds times."""
    lists = {key: child for key, child in node.items() if isinstance(child, list) and child}
    has_rows = "columns" in lists and any(isinstance(child[0], list) for child in lists.values())
    return has_rows or (len(lists) > 1 and any(_is_time(child[0]) for child in lists.values()))


def _table_rows(node: dict[str, Any]) -> Iterator[Record]:
    lists = {key: child for key, child in node.items() if isinstance(child, list) and child}
    names = [_text(name) for name in lists.pop("columns", [])]
    length = max(map(len, lists.values()))
    columns = {key: child for key, child in lists.items() if len(child) == length}
    for cells in zip(*columns.values(), strict=True):
        record: Record = {}
        for key, cell in zip(columns, cells, strict=True):
            record |= _row(cell, names) if isinstance(cell, list) else flattened(cell, key)
        yield record


def _row(cells: list[Any], names: list[str]) -> Record:
    if not names and len(cells) == 2:
        names = ["time", "value"] if _is_time(cells[0]) else ["value", "time"]
    names = names + [f"column{number + 1}" for number in range(len(names), len(cells))]
    return {name: _text(cell) for name, cell in zip(names, cells, strict=False)}


def _is_keyed_list(node: dict[str, Any]) -> bool:
    """Records under keys that mean nothing, as Firebase and pandas write them."""
    return len(node) > _SHORT_LIST and all(map(_has_time, node.values()))


def _children(node: dict[str, Any] | list[Any]) -> Iterator[tuple[str, Any]]:
    """The items of a list go by their names, if they have any, since their order may change."""
    if isinstance(node, dict):
        yield from ((key, child) for key, child in node.items() if key not in _RADIO_DETAILS)
        return
    for number, item in enumerate(node):
        key = next(filter(_is_naming, item), None) if isinstance(item, dict) else None
        if key is not None:
            yield _text(item[key]), {other: child for other, child in item.items() if other != key}
        elif len(node) <= _SHORT_LIST:
            yield str(number), item


def _is_naming(key: str) -> bool:
    return key == "measurementId" or any(
        n.fullmatch(key_of(key)) for n in (MOTE_NAME, PLACE_NAME, QUANTITY_NAME)
    )


def _has_time(node: Any) -> bool:
    return isinstance(node, dict) and any(
        _is_time(child) and (is_time_name(key) or not child.isdecimal() or key == "x")
        for key, child in node.items()
    )


def _is_time(node: Any) -> bool:
    if not isinstance(node, str):
        return False
    whole = node.partition(".")[0]
    return (len(whole) in (10, 13, 16, 19) and whole.isdecimal()) or is_date(node)


def _is_nest(node: Any) -> bool:
    return isinstance(node, dict | list)


def _text(node: Any) -> str:
    return node if isinstance(node, str) else "" if node is None or _is_nest(node) else str(node).lower()
