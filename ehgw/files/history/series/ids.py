"""Turns the names in a file into valid mote ids."""

import re
import unicodedata
from collections import defaultdict

from ehgw.files.history.words import quoted
from ehgw.wire.topics import MAX_ID_LENGTH, is_id

_RENAMINGS_SHOWN = 60


def to_ids(names: list[str]) -> tuple[list[str], list[str]]:
    """Distinct valid ids, and a note for each name that had to change. A valid name is always kept."""
    names = [name[1:] if name.startswith("'-") else name for name in names]  # as `ehgw export` guards them
    reserved = {name for name in names if is_id(name)}
    ids: dict[str, str] = {}
    copies: dict[str, int] = defaultdict(lambda: 1)
    for name in names:
        mote = stem = name if is_id(name) else _plain(name)
        while mote in ids or (mote != name and mote in reserved):
            copies[stem] += 1
            suffix = f"_{copies[stem]}"
            mote = stem[: MAX_ID_LENGTH - len(suffix)] + suffix
        ids[mote] = name
    notes = [f"Gave {quoted(name)} the id {mote}." for mote, name in ids.items() if mote != name]
    if len(notes) > _RENAMINGS_SHOWN:
        notes[_RENAMINGS_SHOWN:] = [f"Gave {len(notes) - _RENAMINGS_SHOWN:,} more their ids in the same way."]
    return list(ids), notes


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.replace("ß", "ss"))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9.-]+", "_", unaccented).strip("_")[:MAX_ID_LENGTH] or "mote"
