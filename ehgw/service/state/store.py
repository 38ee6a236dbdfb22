"""Loads the state, and commits changes to it in single transactions."""

import itertools
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ehgw.gateway.checkpoint import Checkpoint
from ehgw.service.state import schema
from ehgw.service.state.schema import Row
from ehgw.service.system.logs import log

_CACHE_KIB = 512
_WAL_BYTES = 4 * 2**20
_TRIM_BYTES = 32 * 2**20
"""The most that one commit removes beyond what it adds, so that a lowered limit takes effect in steps."""


@dataclass(frozen=True, eq=False)
class DatedCheckpoint:
    checkpoint: Checkpoint
    due_unix_s: float
    """When the slot after the checkpoint was due."""
    boot: str = ""
    """Which run of the machine it was taken in."""


@dataclass(frozen=True, eq=False)
class Saved:
    reserved_slot: int = 0
    """No slot from this one on has been used."""
    stopped_cleanly: bool = False
    learnt: DatedCheckpoint | None = None


class _DamageError(Exception):
    pass


class Store:
    """For one thread at a time. A damaged file is set aside. Faults raise `sqlite3.Error` or `OSError`."""

    def __init__(self, folder: Path, max_history_bytes: float) -> None:
        self.path, self.max_history_bytes = folder / schema.FILE_NAME, max_history_bytes
        self._database: sqlite3.Connection | None = None
        self._unread = False
        """Loading failed, so the file may hold a later reservation than ours, which must stand."""

    def load(self) -> Saved:
        """Raises `InputError` for state from a newer release."""
        self._unread = True
        saved = self._load()
        self._unread = False
        return saved

    def _load(self) -> Saved:
        if not self.path.exists():
            return Saved()
        with self.path.open("rb") as file:
            header = file.read(64)
        if header.startswith(b"SQLite format 3"):  # asking SQLite would leave its working files behind
            schema.refuse_newer(self.path, int.from_bytes(header[60:]))
        try:
            with schema.reading(self.path) as database:
                return _saved_in(database)
        except (_DamageError, sqlite3.Error) as error:
            if not _is_damage(error):
                raise
            self._set_aside(error)
            return Saved()

    def commit(
        self,
        reserved_slot: int,
        rows: Sequence[tuple[tuple[str, ...], Row]] = (),
        learnt: DatedCheckpoint | None = None,
        *,
        stopped_cleanly: bool = False,
    ) -> None:
        """All of it is on the disk when this returns, or none. Each row comes with its list of motes."""
        try:
            database = self._database = self._database or self._connect()
            with database:
                database.execute(
                    "UPDATE run SET reserved_slot = max(?, iif(?, reserved_slot, 0)), stopped_cleanly = ?",
                    (reserved_slot, self._unread, stopped_cleanly),
                )
                if learnt:
                    archive = learnt.checkpoint.to_bytes()
                    database.execute(
                        "REPLACE INTO checkpoint VALUES (1, ?, ?, ?)",
                        (learnt.due_unix_s, learnt.boot, archive),
                    )
                if self.max_history_bytes:
                    self._trim(database, sum(row.size for _, row in rows))
                    _append(database, rows)
        except sqlite3.Error as error:
            self.close()
            if _is_damage(error):
                self._set_aside(error)
            raise

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database = None

    def _connect(self) -> sqlite3.Connection:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        database = self._database = sqlite3.connect(self.path, check_same_thread=False)
        (found,) = database.execute("PRAGMA user_version").fetchone()
        if found > schema.FORMAT:  # it was unreadable at the start
            raise sqlite3.OperationalError("written by a newer ehgw")
        if not found:
            database.execute("PRAGMA auto_vacuum = INCREMENTAL")
            database.executescript(schema.CREATE)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        database.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
        return database

    def _trim(self, database: sqlite3.Connection, coming_bytes: int) -> None:
        """Make room by age of writing and not by date, so that a wrong clock cannot empty the history."""

        def pragma(name: str) -> int:
            return int(database.execute(f"PRAGMA {name}").fetchone()[0])

        def used_bytes() -> int:
            return (pragma("page_count") - pragma("freelist_count")) * pragma("page_size")

        (learnt_bytes,) = database.execute("SELECT total(length(archive)) FROM checkpoint").fetchone()
        limit_bytes = self.max_history_bytes + learnt_bytes
        target_bytes = max(limit_bytes, used_bytes() - _TRIM_BYTES) - coming_bytes
        oldest = "DELETE FROM slots WHERE id < (SELECT min(id) + 8 FROM slots)"
        while used_bytes() > target_bytes and database.execute(oldest).rowcount:
            pass
        # Free pages are soon used again. Only a file well past its limit is worth shrinking.
        if pragma("page_count") * pragma("page_size") > 1.1 * limit_bytes + learnt_bytes + coming_bytes:
            for _ in range(pragma("freelist_count")):
                database.execute("PRAGMA incremental_vacuum(1)").fetchall()

    def _set_aside(self, cause: Exception) -> None:
        names = (self.path.with_name(f"{self.path.name}.damaged-{n}") for n in itertools.count(1))
        aside = next(name for name in names if not name.exists())
        for suffix in ("-wal", "-shm", "-journal", ""):
            if (file := Path(f"{self.path}{suffix}")).exists():
                file.rename(f"{aside}{suffix}")
        log.error("the state is damaged; starting afresh", kept_as=str(aside), cause=str(cause))


def _saved_in(database: sqlite3.Connection) -> Saved:
    if not database.execute("SELECT count(*) FROM sqlite_schema WHERE name = 'run'").fetchone()[0]:
        raise _DamageError("it holds no state")
    match database.execute("SELECT reserved_slot, stopped_cleanly FROM run").fetchall():
        case [(int(reserved_slot), int(stopped_cleanly))] if 0 <= reserved_slot < 2**62:
            found = database.execute("SELECT archive, due_unix_s, boot FROM checkpoint").fetchone()
        case _:
            raise _DamageError("the slot reservation is unreadable")
    try:
        learnt = (
            DatedCheckpoint(Checkpoint.from_bytes(found[0]), float(found[1]), found[2]) if found else None
        )
    except (ValueError, TypeError) as error:
        raise _DamageError(f"the checkpoint is unreadable: {error}") from None
    return Saved(reserved_slot, bool(stopped_cleanly), learnt)


def _append(database: sqlite3.Connection, rows: Sequence[tuple[tuple[str, ...], Row]]) -> None:
    for motes, group in itertools.groupby(rows, key=lambda pair: pair[0]):
        names = " ".join(motes)
        known = database.execute("SELECT id FROM rosters WHERE motes = ?", (names,)).fetchone()
        roster = (
            known[0]
            if known
            else database.execute("INSERT INTO rosters VALUES (NULL, ?)", (names,)).lastrowid
        )
        insert = "INSERT INTO slots VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        database.executemany(insert, ((roster, *row) for _, row in group))


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, _DamageError) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
