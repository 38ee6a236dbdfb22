"""Reads the committed history, also while the daemon writes it."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ehgw.errors import EhgwError, InputError
from ehgw.gateway.events import SlotRecord
from ehgw.model.arrays import Floats
from ehgw.service.state.database import FILE_NAME, reading
from ehgw.service.state.rows import STD, VALUE, Row, unpack

_CHUNK = 200
"""Slots read at once. A long transaction would make the daemon's write-ahead log grow."""


def read_slots(
    folder: Path, since_unix_s: float = -math.inf, until_unix_s: float = math.inf
) -> Iterator[SlotRecord]:
    """The slots that began in [since, until), in the order in which they ran."""
    query = (
        f"SELECT id, roster, {', '.join(Row._fields)} FROM slots "
        "WHERE id > ? AND id <= ? AND unix_s >= ? AND unix_s < ? ORDER BY id LIMIT ?"
    )
    with _opened(folder) as database:
        ((newest,),) = database.execute("SELECT max(id) FROM slots").fetchall()
        rosters, after = _rosters(database), 0
        while rows := database.execute(query, (after, newest, since_unix_s, until_unix_s, _CHUNK)).fetchall():
            after = rows[-1][0]
            for _, roster, *row in rows:
                yield unpack(Row(*row), rosters[roster])


def read_latest(folder: Path, slots: int) -> list[SlotRecord]:
    """The latest slots, oldest first."""
    query = f"SELECT roster, {', '.join(Row._fields)} FROM slots ORDER BY id DESC LIMIT ?"
    with _opened(folder) as database:
        rows, rosters = database.execute(query, (slots,)).fetchall(), _rosters(database)
    return [unpack(Row(*row), rosters[roster]) for roster, *row in reversed(rows)]


def read_mote(folder: Path, mote: str, slots: int) -> Floats:
    """One mote's part in the latest slots, oldest first. The columns are slot, unix_s, value and std."""
    query = (
        f"SELECT id, slot, unix_s, substr(value, 1 + :place * {VALUE.itemsize}, {VALUE.itemsize}), "
        f"substr(std, 1 + :place * {STD.itemsize}, {STD.itemsize}) FROM slots "
        "WHERE id > (SELECT max(id) FROM slots) - :slots AND roster = :roster"
    )
    rows: list[tuple[int, int, float, bytes, bytes]] = []
    with _opened(folder) as database:
        for roster, motes in _rosters(database).items():
            if mote in motes:
                rows += database.execute(
                    query, {"place": motes.index(mote), "slots": slots, "roster": roster}
                )
    table = [
        (slot, unix_s, np.frombuffer(value, VALUE)[0], np.frombuffer(std, STD)[0])
        for _, slot, unix_s, value, std in sorted(rows)
    ]
    return np.array(table, np.float64).reshape(-1, 4)


@contextmanager
def _opened(folder: Path) -> Iterator[sqlite3.Connection]:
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
        raise EhgwError(f"{path}: cannot be read: {error}") from None


def _rosters(database: sqlite3.Connection) -> dict[int, tuple[str, ...]]:
    return {
        roster: tuple(motes.split()) for roster, motes in database.execute("SELECT id, motes FROM rosters")
    }
