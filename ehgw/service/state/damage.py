"""Sets aside what is damaged. Nothing is ever deleted."""

import itertools
import sqlite3
from contextlib import suppress
from pathlib import Path

from ehgw.service.state.database import COMPANIONS, is_damage


def set_aside_file(path: Path) -> Path:
    """Rename the database, with SQLite's files beside it, and return its new name."""
    aside = unused_name(path, "damaged")
    move_database(path, aside)
    return aside


def set_aside_checkpoint(database: sqlite3.Connection, folder: Path) -> None:
    """Empty the table `checkpoint`, after copying its bytes to `checkpoint.damaged-N`."""
    try:
        archives = database.execute("SELECT CAST(archive AS BLOB) FROM checkpoint").fetchall()
        with database:
            database.execute("DELETE FROM checkpoint")
            for (archive,) in archives:
                unused_name(folder / "checkpoint", "damaged").write_bytes(archive or b"")
    except sqlite3.Error as error:
        if not is_damage(error):
            raise
        _abandon_checkpoint_table(database)


def move_database(source: Path, target: Path) -> None:
    for suffix in (*COMPANIONS, ""):
        with suppress(FileNotFoundError):
            Path(f"{source}{suffix}").rename(f"{target}{suffix}")


def unused_name(path: Path, label: str) -> Path:
    """`path.label-N`, with the first N that is free."""
    names = (path.with_name(f"{path.name}.{label}-{n}") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def _abandon_checkpoint_table(database: sqlite3.Connection) -> None:
    """A broken chain of pages cannot even be deleted. So it stays in the file, and a new table begins."""
    its_entry = "FROM sqlite_schema WHERE name = 'checkpoint'"
    (definition,) = database.execute(f"SELECT sql {its_entry}").fetchone()
    with database:
        database.executescript(
            f"BEGIN; PRAGMA writable_schema = ON; DELETE {its_entry}; "
            f"PRAGMA writable_schema = RESET; {definition}; COMMIT;"
        )
