"""Opens the state's SQLite file, to read or to write, and tells a newer file from a damaged one."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ehgw.errors import InputError
from ehgw.service.state import schema

FILE_NAME = "ehgw.db"
COMPANIONS = ("-wal", "-shm", "-journal")
"""The endings of the files that SQLite keeps beside a database."""

_CACHE_KIB = 512
_WAL_BYTES = 4 * 2**20
_MAGIC = b"SQLite format 3\0"
_DAMAGE_CODES = sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB


class DamageError(sqlite3.DatabaseError):
    """The file is not as ehgw wrote it, though SQLite has not noticed."""


class NewerStateError(InputError):
    pass


def is_damage(error: Exception) -> bool:
    """Whether the file itself is at fault, and not the disk, a lock or a permission."""
    return isinstance(error, DamageError | UnicodeDecodeError) or _code(error) in _DAMAGE_CODES


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot change the file, to whole tables of this format or an earlier one."""
    if not Path(f"{path}-shm").exists():
        check_header(path)
    try:
        database = _open_read_only(path, "mode=ro")
    except sqlite3.OperationalError:
        # Even a reader makes the write-ahead log's files, which a full or read-only disk refuses.
        log = Path(f"{path}-wal")
        if log.exists() and log.stat().st_size:
            raise
        database = _open_read_only(path, "immutable=1")
    with closing(database):
        yield database


def open_to_write(path: Path) -> sqlite3.Connection:
    """A connection to the file, which is made or migrated if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as on_failure:
        database = on_failure.enter_context(closing(sqlite3.connect(path, check_same_thread=False)))
        _check_tables(path, database)
        if not schema.format_of(database):
            database.execute("PRAGMA auto_vacuum = INCREMENTAL")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")
        database.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        database.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
        schema.migrate(database)
        on_failure.pop_all()
    return database


def _open_read_only(path: Path, mode: str) -> sqlite3.Connection:
    with ExitStack() as on_failure:
        uri = f"{path.absolute().as_uri()}?{mode}"
        database = on_failure.enter_context(closing(sqlite3.connect(uri, uri=True)))
        _check_tables(path, database)
        on_failure.pop_all()
    return database


def check_header(path: Path) -> None:
    """Judge a file without SQLite, which would leave its working files beside one that is to stay untouched.

    Not while this process has it open: closing a file drops all of a process's locks on it.
    """
    with path.open("rb") as file:
        header = file.read(64)
    if not header.startswith(_MAGIC):
        raise DamageError("it is not a database" if header else "it is empty")
    if max(header[18:20], default=0) > 2:  # SQLite would take it for read-only
        raise DamageError("its header is unreadable")
    _check_format(path, int.from_bytes(header[60:], signed=True))


def _check_tables(path: Path, database: sqlite3.Connection) -> None:
    try:
        _check_format(path, found := schema.format_of(database))
        whole = schema.tables_are_whole(database)
        stray = not found and database.execute("SELECT 1 FROM sqlite_schema").fetchone()
    except (sqlite3.OperationalError, UnicodeDecodeError) as error:
        if _code(error) not in (0, sqlite3.SQLITE_ERROR):
            raise
        whole = stray = False
    if stray or not whole:
        raise DamageError("its tables are not those of a gateway's state")


def _check_format(path: Path, found: int) -> None:
    high, low = divmod(found, 128)
    if found < 0 or (high.bit_count() == 1 and 0 < low <= schema.FORMAT):
        raise DamageError("a bit of its format number has flipped")
    if found > schema.FORMAT:
        raise NewerStateError(
            f"{path}: written by a newer ehgw (state format {found}; this release reads {schema.FORMAT}), "
            "and left untouched. Upgrade ehgw, or choose another state_dir"
        )


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
