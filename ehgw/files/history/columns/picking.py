"""Finds the columns and motes that a flag names."""

import re
import unicodedata

from ehgw.errors import InputError
from ehgw.files.history.tables.table import Column
from ehgw.files.history.words import listed, quoted

_SEPARATORS = " _./,:-"


def find_column(columns: list[Column], name: str) -> Column | None:
    """By its name in any case, or by its number from 1."""
    wanted = folded(name)
    named = (column for column in columns if folded(column.label) == wanted)
    return next(named, None) or next((column for column in columns if str(column.index + 1) == name), None)


def pick_columns(columns: list[Column], names: str, flag: str, origin: str) -> list[Column]:
    """One column, or several with commas between. A nested key may go by its last part."""
    picked = []
    for name in [names] if find_column(columns, names) else map(str.strip, names.split(",")):
        nested = (column for column in columns if folded(column.name).endswith("." + folded(name)))
        if not (column := find_column(columns, name) or next(nested, None)):
            raise no_such_column(columns, name, flag, origin)
        picked.append(column)
    return picked


def no_such_column(columns: list[Column], name: str, flag: str, origin: str) -> InputError:
    labels = listed([quoted(column.label) for column in columns])
    return InputError(f"{origin}: {flag} {quoted(name)} is none of the columns {labels}")


def word_pattern(words: str) -> re.Pattern[str]:
    """Finds these words in any case, in names such as hall_temp, HallTemp and Temp2, but not in attempt."""
    return re.compile(
        rf"(?:(?<![^\W_])|(?<=[a-z0-9])(?=[A-Z]))(?i:{words})(?:(?![^\W_])|(?<=[a-z])(?=[A-Z0-9]))"
    )


def without_word(name: str, word: str) -> str | None:
    """What is left of a name, such as cellar of cellar_temp; or None if the word is no part of it."""
    found = list(word_pattern(re.escape(word)).finditer(name)) if word else []
    if not found:
        return None
    after = re.sub(r"^ *[(\[][^()]{0,8}[)\]]", "", name[found[-1].end() :])  # the word's unit
    rest = name[: found[-1].start()] + after.lstrip(_SEPARATORS)
    return re.sub(r"\(\)|\[\]", "", rest).strip(_SEPARATORS)


def folded(name: str) -> str:
    """The same for names that differ only in case, spacing, a full stop or their Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
