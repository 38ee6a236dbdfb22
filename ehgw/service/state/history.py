"""Reads the committed history, also while the daemon writes it."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ehgw.errors import EhgwError, InputError
from ehgw.gateway.events import SlotRecord
from ehgw.gateway.site import UNNAMED
from ehgw.service.state.database import FILE_NAME, reading
from ehgw.service.state.rows import Roster, Row, unpack

_CHUNK_SLOTS, _CHUNK_BYTES = 200, 2**21
"""The most that is read at once. A long transaction would make the daemon's write-ahead log grow."""


def read_slots(
    folder: Path, since_unix_s: float = -math.inf, until_unix_s: float = math.inf, latest: float = math.inf
) -> Iterator[SlotRecord]:
    """Of the `latest` slots, those that began in [since, until), in the order in which they ran."""
    query = "SELECT * FROM slots WHERE id > ? AND id <= ? AND unix_s >= ? AND unix_s < ? ORDER BY id"
    with opened(folder) as database:
        ((newest,),) = database.execute("SELECT coalesce(max(id), 0) FROM slots").fetchall()
        rosters, after = _rosters(database), max(newest - latest, 0)
        while chunk := _chunk(database.execute(query, (after, newest, since_unix_s, until_unix_s))):
            after = chunk[-1][0]
            for _, roster, *columns in chunk:
                try:
                    yield unpack(rosters[roster], Row(*columns))
                except (KeyError, TypeError, ValueError) as error:
                    raise sqlite3.DatabaseError(f"slot {columns[0]} is damaged: {error}") from None


def read_latest(folder: Path, slots: int) -> list[SlotRecord]:
    """The latest slots, oldest first."""
    return list(read_slots(folder, latest=slots))


def read_quantities(folder: Path) -> list[str]:
    """Every quantity that the history has known."""
    with opened(folder) as database:
        return list(dict.fromkeys(name for each in _rosters(database).values() for name in each.quantities))


@contextmanager
def opened(folder: Path, failure: str = "cannot be read") -> Iterator[sqlite3.Connection]:
    """The state in this folder, to read. Faults are raised in the user's words."""
    path = folder / FILE_NAME
    try:
        path.stat()
    except FileNotFoundError:
        raise InputError(f"{path}: does not exist; has the gateway run with this state_dir?") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        with reading(path) as database:
            yield database
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise EhgwError(f"{path}: {failure}: {error}") from None


def _chunk(cursor: sqlite3.Cursor) -> list[tuple[Any, ...]]:
    rows, size = [], 0
    with closing(cursor):
        for row in cursor:
            rows.append(row)
            size += sum(len(column) for column in row if isinstance(column, bytes))
            if len(rows) == _CHUNK_SLOTS or size > _CHUNK_BYTES:
                break
    return rows


def _rosters(database: sqlite3.Connection) -> dict[int, Roster]:
    """When a site names its quantities, the one that it had goes on as the first, as in a checkpoint."""
    rosters = {
        number: Roster(tuple(motes.split()), tuple(quantities[0].split()) if quantities else (UNNAMED,))
        for number, motes, *quantities in database.execute("SELECT * FROM rosters ORDER BY id")
    }
    named = next((each.quantities for each in rosters.values() if each.quantities != (UNNAMED,)), (UNNAMED,))
    heir = (UNNAMED,) if UNNAMED in named else named[:1]
    return {
        number: roster._replace(quantities=heir) if roster.quantities == (UNNAMED,) else roster
        for number, roster in rosters.items()
    }
