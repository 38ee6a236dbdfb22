"""Lists the files in folders that may hold readings."""

import os
import re
from itertools import islice
from pathlib import Path, PurePath

from ehgw.errors import InputError
from ehgw.files.history.containers.members import reading
from ehgw.files.history.limits import MAX_FILES

_TEXTS = (".csv", ".tsv", ".txt", ".dat", ".log", ".json", ".jsonl", ".ndjson", ".lp")
_PACKED = (".xlsx", ".xlsm", ".xls", ".ods", ".zip", ".tar", ".tgz", ".gz", ".bz2", ".xz")
_ASIDE = (".", "readme", "~$", "__macosx")  # hidden files, and what Excel and macOS leave behind
_ROTATION = re.compile(r"[.-][0-9-]+$")  # as in sensors.log.1


def list_files(folder: Path) -> list[Path]:
    with reading(folder):
        os.scandir(folder).close()  # `rglob` would take a folder that it may not read for an empty one
        wanted = (p for p in folder.rglob("*") if may_hold_readings(p.relative_to(folder)) and p.is_file())
        files = sorted(islice(wanted, MAX_FILES + 1), key=natural_order)
    if not files:
        raise InputError(f"{folder}: the folder has no file that ends in {', '.join(_TEXTS + _PACKED)}")
    return files


def may_hold_readings(path: PurePath) -> bool:
    return not is_aside(path) and _ROTATION.sub("", path.name).lower().endswith(_TEXTS + _PACKED)


def is_aside(path: PurePath) -> bool:
    return any(part.lower().startswith(_ASIDE) for part in path.parts)


def natural_order(path: PurePath) -> str:
    """Sorts mote2 before mote10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), str(path))
