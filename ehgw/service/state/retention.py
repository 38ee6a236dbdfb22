"""Keeps the history within its limit."""

import sqlite3

_TRIM_BYTES = 32 * 2**20
"""The most that one commit removes beyond what it adds, so that a lowered limit takes effect in steps."""


def trim(database: sqlite3.Connection, max_bytes: float, coming_bytes: int) -> None:
    """Make room by age of writing and not by date, so that a wrong clock cannot empty the history."""

    def pragma(name: str) -> int:
        return int(database.execute(f"PRAGMA {name}").fetchone()[0])

    def used_bytes() -> int:
        return (pragma("page_count") - pragma("freelist_count")) * pragma("page_size")

    (learnt_bytes,) = database.execute("SELECT total(length(archive)) FROM checkpoint").fetchone()
    limit_bytes = max_bytes + learnt_bytes
    target_bytes = max(limit_bytes, used_bytes() - _TRIM_BYTES) - coming_bytes
    oldest = "DELETE FROM slots WHERE id < (SELECT min(id) + 8 FROM slots)"
    while used_bytes() > target_bytes and database.execute(oldest).rowcount:
        pass
    # Free pages are soon used again. Only a file well past its limit is worth shrinking.
    if pragma("page_count") * pragma("page_size") > 1.1 * limit_bytes + learnt_bytes + coming_bytes:
        for _ in range(pragma("freelist_count")):
            database.execute("PRAGMA incremental_vacuum(1)").fetchall()
