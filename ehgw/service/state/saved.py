"""What a start finds in the state, and how it is read."""

import io
import sqlite3
import zipfile
from dataclasses import dataclass

from ehgw.gateway.checkpoint import Checkpoint
from ehgw.service.state.database import DamageError

_LATEST_UNIX_S = 1e11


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


def read_run(database: sqlite3.Connection) -> Saved:
    """All but what was learnt. Raises an error of which `is_damage` holds, if a table cannot be used."""
    database.execute("SELECT min(id), (SELECT max(id) FROM slots) FROM slots").fetchall()
    ((free, pages),) = database.execute("SELECT * FROM pragma_freelist_count, pragma_page_count").fetchall()
    if not 0 <= free < pages:  # the history would be trimmed to nothing
        raise DamageError("its count of free pages is impossible")
    if not all(isinstance(motes, str) for (motes,) in database.execute("SELECT motes FROM rosters")):
        raise DamageError("a list of motes is unreadable")
    match database.execute("SELECT reserved_slot, stopped_cleanly FROM run").fetchall():
        case [(int(reserved_slot), int(stopped_cleanly))] if 0 <= reserved_slot < 2**62:
            return Saved(reserved_slot, bool(stopped_cleanly))
    raise DamageError("the slot reservation is unreadable")


def read_learnt(database: sqlite3.Connection) -> DatedCheckpoint | None:
    """Raises an error of which `is_damage` holds, if the checkpoint is not as it was written."""
    match database.execute("SELECT archive, due_unix_s, CAST(boot AS BLOB) FROM checkpoint").fetchone():
        case None:
            return None
        case (bytes(archive), float(due_unix_s), bytes(boot)) if abs(due_unix_s) < _LATEST_UNIX_S:
            return DatedCheckpoint(verified(archive), due_unix_s, boot.decode(errors="replace"))
    raise DamageError("its row is unreadable")


def verified(archive: bytes) -> Checkpoint:
    """The checkpoint in these bytes, if every checksum holds. Raises `DamageError`."""
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as members:
            if name := members.testzip():
                raise ValueError(f"the checksum of {name} is wrong")
        return Checkpoint.from_bytes(archive)
    except Exception as error:  # zipfile has no one error for bad bytes
        raise DamageError(str(error)) from None
