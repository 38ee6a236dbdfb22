"""Lists the tables in folders."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from ehgw.errors import InputError
from ehgw.files.history.limits import MAX_FILES

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log")


def list_files(paths: Sequence[Path]) -> list[Path]:
    files: list[Path] = []
    for path in paths:
        try:
            found = sorted(islice(_tables_in(path), MAX_FILES + 1), key=_natural) if path.is_dir() else [path]
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        if not found:
            raise InputError(f"{path}: the folder has no file that ends in {', '.join(_SUFFIXES)}")
        files += found
        if len(files) > MAX_FILES:
            raise InputError(f"{path}: too many files: the limit is {MAX_FILES:,}")
    return list(dict.fromkeys(files))


def _tables_in(folder: Path) -> Iterator[Path]:
    def is_table(path: Path) -> bool:
        is_aside = any(part.lower().startswith((".", "readme")) for part in path.relative_to(folder).parts)
        return path.suffix.lower() in _SUFFIXES and not is_aside and path.is_file()

    os.scandir(folder).close()  # `rglob` would take a folder that it may not read for an empty one
    return filter(is_table, folder.rglob("*"))


def _natural(path: Path) -> str:
    """Sorts mote2 before mote10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), str(path))
