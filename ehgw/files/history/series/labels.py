"""Names the motes of a long table by the fewest cells that tell them apart."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from ehgw.files.history.columns.picking import folded, without_word
from ehgw.files.history.columns.roles import ColumnRoles
from ehgw.files.history.series.series import Series, are_several_motes, merged
from ehgw.files.history.tables.table import Column

Label = tuple[str, ...]
"""A row's cells in the columns `ColumnRoles.labels`."""


def possible_names(label: Label, roles: ColumnRoles) -> Iterator[str]:
    """Every name that readings with this label may come to have."""
    for size in range(1, len(label) + 1):
        for cells in combinations(label, size):
            if (name := _name(cells, roles.word)) is not None:
                yield name
                yield from (f"{name}.{own}" for _, own in roles.values if len(roles.values) > 1)


def name_series(
    labelled: dict[Label, list[Series]], roles: ColumnRoles, always_suffix: bool
) -> tuple[list[Series], list[Column]]:
    """The motes, and the columns that name them.

    Each label has a series for each of `roles.values`, or none if the flags leave it out.
    """
    kept = _telling(labelled, roles)
    found = []
    for cells, labels in _grouped({label: own for label, own in labelled.items() if own}, kept).items():
        name = _name(cells, roles.word) or _name(cells, None) or "mote"
        columns = [
            merged(own, [labelled[label][n] for label in labels]) for n, (_, own) in enumerate(roles.values)
        ]
        filled = [one for one in columns if one.has_readings] or columns[:1]
        has_suffix = len(filled) > 1 or (always_suffix and len(columns) > 1)
        found += [merged(f"{name}.{one.name}" if has_suffix else name, [one]) for one in filled]
    return found, [roles.labels[place] for place in kept]


def _telling(labelled: dict[Label, list[Series]], roles: ColumnRoles) -> list[int]:
    """The places in a label that are needed. The least likely are tried first."""
    varying = [n for n in range(len(roles.labels)) if len({folded(label[n]) for label in labelled}) > 1]
    kept = sorted({*varying, *range(len(roles.mote))})
    for place in reversed(range(len(roles.mote), len(roles.mote) + len(roles.qualifiers))):
        fewer = [n for n in kept if n != place]
        groups = _grouped(labelled, fewer).values()
        if not any(_must_stay_apart([labelled[label] for label in labels]) for labels in groups):
            kept = fewer
    says_nothing = 0 not in varying and any(
        len(roles.mote) <= n < len(roles.mote) + len(roles.qualifiers) for n in kept
    )
    return kept[1:] if says_nothing and roles.labels[kept[1]] is not roles.unit else kept


def _must_stay_apart(group: list[list[Series]]) -> bool:
    if not all(group):
        return any(group)  # the flags tell them apart
    return any(are_several_motes(list(pieces)) for pieces in zip(*group, strict=True))


def _grouped(labelled: dict[Label, list[Series]], places: list[int]) -> dict[Label, list[Label]]:
    groups = defaultdict(list)
    for label in labelled:
        groups[tuple(unicodedata.normalize("NFC", label[place]) for place in places)].append(label)
    return groups


def _name(cells: Sequence[str], word: str | None) -> str | None:
    name = unicodedata.normalize("NFC", ".".join(filter(None, cells)))
    name = name.removeprefix("'") if name.startswith("'-") else name  # as `ehgw export` guards it
    if word is None:
        return name
    rest = without_word(name, word)
    return rest if rest is None else rest or name
