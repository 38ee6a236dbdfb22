"""The database's tables, as numbered migrations. `PRAGMA user_version` counts those that a file has had."""

import sqlite3
from contextlib import closing
from functools import cache

MIGRATIONS = (
    # 1: the first release.
    """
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
    """,
    # 2: uplinks and several quantities. The old columns hold the first quantity; see rows.py.
    """
    ALTER TABLE rosters ADD COLUMN quantities TEXT NOT NULL DEFAULT 'value';
    ALTER TABLE slots ADD COLUMN details BLOB NOT NULL DEFAULT x'';
    """,
)
"""A released one never changes. They only add, so they take no time or room, and a reader needs none."""

FORMAT = len(MIGRATIONS)


def format_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def migrate(database: sqlite3.Connection, target: int = FORMAT) -> None:
    """Bring the tables to format `target`. Each step is one transaction, with its new number inside it."""
    for number in range(format_of(database) + 1, target + 1):
        with database:  # rolls back a script that fails
            database.executescript(
                f"BEGIN IMMEDIATE; {MIGRATIONS[number - 1]} PRAGMA user_version = {number}; COMMIT;"
            )


def tables_are_whole(database: sqlite3.Connection) -> bool:
    """Whether the tables are defined as the file's format says."""
    return _definitions(database) >= _expected(format_of(database))


@cache
def _expected(version: int) -> set[str]:
    with closing(sqlite3.connect(":memory:")) as database:
        migrate(database, version)
        return _definitions(database)


def _definitions(database: sqlite3.Connection) -> set[str]:
    return {" ".join(str(sql).split()) for (sql,) in database.execute("SELECT sql FROM sqlite_schema")}
