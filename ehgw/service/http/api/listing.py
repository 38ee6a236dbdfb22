"""Which motes an answer lists, and in which order. A large site's page asks only for what it shows."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.service.http.api.document import Document
from ehgw.service.http.api.motes import MoteDocuments
from ehgw.service.words.states import WORDS

ORDERS = ("trouble", "name", "highest", "lowest", "battery", "oldest")


@dataclass(frozen=True)
class Listing:
    """By default every mote, in the site's order."""

    search: str = ""
    sort: str | None = None
    limit: int | None = None
    quantity: int = 0
    """The one that `highest` and `lowest` go by."""
    mote: str | None = None
    """One to describe in full, as `chosen`. If there is no such mote, the first listed stands in."""

    def select(self, motes: MoteDocuments) -> Document:
        site = motes.status.setup.site
        rows = np.flatnonzero(self._matches(motes))
        if self.sort:
            keys = (_rank_by_name(site.names), *self._keys(motes))
            rows = rows[np.lexsort([key[rows] for key in keys])]
        listed = rows[: self.limit].tolist()
        document: Document = {"matching": len(rows), "motes": [motes.brief(row) for row in listed]}
        if self.mote is not None:
            row = site.index.get(self.mote, listed[0] if listed else None)
            document["chosen"] = None if row is None else motes.full(row)
        return document

    def _matches(self, motes: MoteDocuments) -> Bools:
        site, wanted = motes.status.setup.site, _plain(self.search)
        if not wanted:
            return np.ones(len(site.motes), bool)
        found = np.array([wanted in label for label in _labels(site.motes, site.names)], bool)
        found |= np.array([wanted in words for words in WORDS])[motes.status.motes.state]
        for finding in motes.health.findings:
            found[finding.rows] |= wanted in finding.brief
        return found

    def _keys(self, motes: MoteDocuments) -> tuple[Floats | Bools, ...]:
        """The weightiest last. NaN sorts to the end."""
        value = np.where(motes.readings.guessed, np.nan, motes.readings.value)[self.quantity]
        keys: dict[str | None, tuple[Floats | Bools, ...]] = {
            "trouble": (~motes.health.troubled,),  # healthy states change every slot: rows would never rest
            "highest": (-value,),
            "lowest": (value,),
            "battery": (motes.levels.stored_j, motes.levels.level, ~motes.levels.low),
            "oldest": (-np.nan_to_num(motes.reading_ago_s, nan=np.inf),),
        }
        return keys.get(self.sort, ())


def _plain(text: str) -> str:
    """Without case and accents."""
    return re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


@lru_cache(maxsize=1)
def _labels(ids: tuple[str, ...], names: tuple[str, ...]) -> list[str]:
    return [_plain(f"{mote}\n{name}") for mote, name in zip(ids, names, strict=True)]


@lru_cache(maxsize=1)
def _rank_by_name(names: tuple[str, ...]) -> Ints:
    """With m9 before m10."""
    padded = [re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), _plain(name)) for name in names]
    return np.argsort(sorted(range(len(names)), key=padded.__getitem__))
