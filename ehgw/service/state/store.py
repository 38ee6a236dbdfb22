"""Loads the state, and commits changes to it in single transactions."""

import itertools
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ehgw.service.faults import Fault, FaultKind
from ehgw.service.state import damage, retention, schema
from ehgw.service.state.database import COMPANIONS, FILE_NAME, check_header, is_damage, open_to_write, reading
from ehgw.service.state.rows import PackedSlot
from ehgw.service.state.saved import DatedCheckpoint, Saved, read_learnt, read_run
from ehgw.service.system.logs import log


class Loss(NamedTuple):
    fault: Fault
    monotonic_s: float


class Store:
    """For one thread at a time. What is damaged is set aside. Faults raise `sqlite3.Error` or `OSError`."""

    def __init__(self, folder: Path, max_history_bytes: float) -> None:
        self.path, self.max_history_bytes = folder / FILE_NAME, max_history_bytes
        self.losses: dict[FaultKind, Loss] = {}
        """The latest of each kind. Replaced and never changed, so any thread may read it."""
        self._database: sqlite3.Connection | None = None
        self._file: os.stat_result | None = None
        self._bad_checkpoint = False
        self._unread = False
        """Loading failed, so the file may hold a later reservation than ours, which must stand."""

    @property
    def vanished(self) -> bool:
        """Whether the open file has been deleted or moved. SQLite would go on writing to it."""
        try:
            return self._file is not None and not os.path.samestat(self._file, self.path.stat())
        except OSError as error:
            return isinstance(error, FileNotFoundError | NotADirectoryError)

    def load(self) -> Saved:
        """Raises `NewerStateError` for state from a newer release."""
        self._unread, saved = True, Saved()
        try:
            if self.path.exists():
                saved = self._read()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if not is_damage(error):
                raise
            self._set_aside(error)
        self._unread = False
        return saved

    def reject_checkpoint(self, cause: Exception) -> None:
        """The next commit sets the stored checkpoint aside."""
        self._bad_checkpoint = True
        log.error("the checkpoint is damaged; learning afresh", cause=str(cause))
        self._lose(FaultKind.CHECKPOINT_LOST, f"the checkpoint in {self.path} was damaged, and is set aside")

    def commit(
        self,
        reserved_slot: int,
        rows: Sequence[PackedSlot] = (),
        learnt: DatedCheckpoint | None = None,
        *,
        stopped_cleanly: bool = False,
    ) -> None:
        """All of it is on the disk when this returns, or none."""
        with self._transaction() as database:
            database.execute(
                "UPDATE run SET reserved_slot = max(?, iif(?, reserved_slot, 0)), stopped_cleanly = ?",
                (reserved_slot, self._unread, stopped_cleanly),
            )
            if learnt:
                _replace_checkpoint(database, learnt)
            if self.max_history_bytes:
                retention.trim(database, self.max_history_bytes, sum(row.size for _, row in rows))
                _append(database, rows)

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._database = self._file = None

    def _read(self) -> Saved:
        check_header(self.path)
        with reading(self.path) as database:
            if not schema.format_of(database):  # the first start got no further
                return Saved()
            saved = read_run(database)
            try:
                return replace(saved, learnt=read_learnt(database))
            except sqlite3.Error as error:
                if not is_damage(error):
                    raise
                self.reject_checkpoint(error)
                return saved

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._writable() as database:
                yield database
        except sqlite3.Error as error:
            self.close()
            if is_damage(error):
                self._set_aside(error)
            raise

    def _writable(self) -> sqlite3.Connection:
        if self._database and self.vanished:
            self._let_go(self._database)
        if not self._database:
            self._database = open_to_write(self.path)
            self._file = self.path.stat()
        if self._bad_checkpoint:
            damage.set_aside_checkpoint(self._database, self.path.parent)
            self._bad_checkpoint = False
        return self._database

    def _let_go(self, database: sqlite3.Connection) -> None:
        with suppress(sqlite3.Error):
            database.execute("PRAGMA wal_checkpoint")  # a file that was only moved gets its last commits
        self.close()
        for suffix in COMPANIONS:
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)
        log.error("the state was deleted; starting a new file", path=str(self.path))
        self._lose(FaultKind.STATE_LOST, f"{self.path} was deleted or moved, so the history begins anew")

    def _set_aside(self, cause: Exception) -> None:
        aside, self._bad_checkpoint = damage.set_aside_file(self.path), False
        log.error("the state is damaged; starting afresh", kept_as=str(aside), cause=str(cause))
        self._lose(FaultKind.STATE_LOST, f"the state was damaged ({cause}), and is set aside as {aside}")

    def _lose(self, kind: FaultKind, cause: str) -> None:
        self.losses = self.losses | {kind: Loss(Fault(kind, cause), time.monotonic())}


def _replace_checkpoint(database: sqlite3.Connection, learnt: DatedCheckpoint) -> None:
    """Given as a parameter, the archive would be copied twice, at the daemon's peak of memory."""
    archive = learnt.checkpoint.to_bytes()
    columns = learnt.due_unix_s, learnt.boot, len(archive)
    database.execute("REPLACE INTO checkpoint VALUES (1, ?, ?, zeroblob(?))", columns)
    with database.blobopen("checkpoint", "archive", 1) as blob:
        blob.write(archive)


def _append(database: sqlite3.Connection, slots: Sequence[PackedSlot]) -> None:
    for roster, group in itertools.groupby(slots, key=lambda slot: slot.roster):
        lists = " ".join(roster.motes), " ".join(roster.quantities)
        known = database.execute(
            "SELECT id FROM rosters WHERE motes = ? AND quantities = ?", lists
        ).fetchone()
        number = (
            known[0]
            if known
            else database.execute("INSERT INTO rosters VALUES (NULL, ?, ?)", lists).lastrowid
        )
        insert = "INSERT INTO slots VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        database.executemany(insert, ((number, *slot.row) for slot in group))
