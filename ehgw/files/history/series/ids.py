"""Turns the names in a file into valid mote ids."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ehgw.files.history.words import quoted
from ehgw.wire.topics import MAX_ID_LENGTH, is_id

_RENAMINGS_SHOWN = 60
_NO_LETTER = re.compile("[^A-Za-z0-9]")


def to_ids(names: list[str]) -> tuple[list[str], list[str]]:
    """Distinct valid ids, and a note for each name that had to change. A valid name is always kept."""
    reserved = {name for name in names if is_id(name)}
    ids: dict[str, str] = {}
    copies: dict[str, int] = defaultdict(lambda: 1)
    for name in names:
        mote = stem = plain_id(name)
        while mote in ids or (mote != name and mote in reserved):
            copies[stem] += 1
            suffix = f"_{copies[stem]}"
            mote = stem[: MAX_ID_LENGTH - len(suffix)] + suffix
        ids[mote] = name
    notes = [f"Gave {quoted(name)} the id {mote}." for mote, name in ids.items() if mote != name]
    if len(notes) > _RENAMINGS_SHOWN:
        notes[_RENAMINGS_SHOWN:] = [f"Gave {len(notes) - _RENAMINGS_SHOWN:,} more their ids in the same way."]
    return list(ids), notes


def plain_id(name: str) -> str:
    """The name in Latin letters, with _ for every other sign: Łazienka (°C) gives Lazienka_C."""
    if is_id(name):
        return name
    if not name.isascii():
        from anyascii import anyascii

        signs = unicodedata.normalize("NFKC", name.replace("µ", "u"))
        name = "".join(
            _NO_LETTER.sub("", anyascii(s)) if unicodedata.category(s)[0] in "LMN" else s for s in signs
        )
    return re.sub(r"[^A-Za-z0-9.-]+", "_", name).strip("_")[:MAX_ID_LENGTH] or "mote"


def shown_name(name: str) -> str:
    """The name as a page can show it, on one line."""
    return " ".join("".join(sign if sign.isprintable() else " " for sign in name).split())


def is_wanted(name: str, patterns: Sequence[str]) -> bool:
    """Whether --only may keep a mote of this name, before it is known which namesakes get a number."""
    spellings = (plain_id(name), name)
    patterns = [*patterns, *(re.sub("_[0-9]+$", "", pattern) for pattern in patterns)]
    return not patterns or any(name == p or fnmatchcase(s, p) for s in spellings for p in patterns)
