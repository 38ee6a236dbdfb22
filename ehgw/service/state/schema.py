"""The database's format. A change needs a higher `FORMAT` and a tested migration."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ehgw.errors import InputError
from ehgw.gateway.events import SlotRecord

FORMAT = 1
FILE_NAME = "ehgw.db"
VALUE, STD = np.dtype("<f8"), np.dtype("<f4")
_COMMAND = np.dtype([("mote", "<u4"), ("used", "?"), ("power_w", "<f8")])

CREATE = f"""
BEGIN;
CREATE TABLE run (reserved_slot INTEGER NOT NULL, stopped_cleanly INTEGER NOT NULL);
CREATE TABLE checkpoint (
    id INTEGER PRIMARY KEY, due_unix_s REAL NOT NULL, boot TEXT NOT NULL, archive BLOB NOT NULL
);
CREATE TABLE rosters (id INTEGER PRIMARY KEY, motes TEXT NOT NULL);
CREATE TABLE slots (
    id INTEGER PRIMARY KEY,
    roster INTEGER NOT NULL REFERENCES rosters,
    slot INTEGER NOT NULL,
    unix_s REAL NOT NULL,
    sample_interval_s REAL NOT NULL,
    distortion REAL,
    commands BLOB NOT NULL,
    samples BLOB NOT NULL,
    value BLOB NOT NULL,
    std BLOB NOT NULL
);
INSERT INTO run VALUES (0, 0);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Row(NamedTuple):
    """The columns of `slots` after `roster`."""

    slot: int
    unix_s: float
    sample_interval_s: float
    distortion: float
    commands: bytes
    samples: bytes
    value: bytes
    std: bytes

    @property
    def size(self) -> int:
        return sum(map(len, (self.commands, self.samples, self.value, self.std)))


def pack(record: SlotRecord) -> Row:
    commands = [(mote, mote in record.samples, power_w) for mote, power_w in record.power_w.items()]
    return Row(
        record.slot,
        record.unix_s,
        record.sample_interval_s,
        record.distortion,
        np.array(commands, _COMMAND).tobytes(),
        np.array(list(record.samples.values()), VALUE).tobytes(),
        record.value.astype(VALUE).tobytes(),
        np.minimum(record.std, np.finfo(STD).max).astype(STD).tobytes(),
    )


def unpack(row: Row, motes: tuple[str, ...]) -> SlotRecord:
    commands = np.frombuffer(row.commands, _COMMAND)
    used = commands["mote"][commands["used"]].tolist()
    samples: Any = np.frombuffer(row.samples, VALUE).reshape(len(used), -1) if used else []
    return SlotRecord(
        slot=row.slot,
        unix_s=row.unix_s,
        motes=motes,
        power_w=dict(zip(commands["mote"].tolist(), commands["power_w"].tolist(), strict=True)),
        samples=dict(zip(used, samples, strict=True)),
        sample_interval_s=row.sample_interval_s,
        distortion=row.distortion,
        value=np.frombuffer(row.value, VALUE),
        std=np.frombuffer(row.std, STD).astype(np.float64),
    )


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot change the file, to a database whose format we know."""
    try:
        database = _opened(path, "mode=ro")
    except sqlite3.OperationalError:
        # Even a reader makes the write-ahead log's files, which a full or read-only disk refuses.
        log = Path(f"{path}-wal")
        if log.exists() and log.stat().st_size:
            raise
        database = _opened(path, "immutable=1")
    with closing(database):
        yield database


def _opened(path: Path, mode: str) -> sqlite3.Connection:
    with ExitStack() as on_failure:
        database = sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)
        on_failure.callback(database.close)
        refuse_newer(path, database.execute("PRAGMA user_version").fetchone()[0])
        on_failure.pop_all()
    return database


def refuse_newer(path: Path, found: int) -> None:
    if found > FORMAT:
        raise InputError(
            f"{path}: written by a newer ehgw (state format {found}; this release reads {FORMAT}), "
            "and left untouched. Upgrade ehgw, or choose another state_dir"
        )
