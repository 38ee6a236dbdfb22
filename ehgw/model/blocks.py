"""A site's motes, cut into blocks."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ehgw.model.arrays import Ints

_Item = TypeVar("_Item", bound=np.generic)


class Blocks:
    """Each of M motes is in exactly one block."""

    def __init__(self, motes: Sequence[Ints]) -> None:
        self.motes = motes
        """Of each block, rising."""
        self._site_order = np.argsort(np.concatenate(motes))
        self.labels = self.join([np.full(len(each), number) for number, each in enumerate(motes)])
        """(M,): each mote's block."""
        self.places = self.join([np.arange(len(each)) for each in motes])
        """(M,): each mote's place in its block."""

    def __len__(self) -> int:
        return len(self.motes)

    def join(self, parts: Sequence[NDArray[_Item]]) -> NDArray[_Item]:
        """An array for each block, with a row for each of its motes, to one array for the site."""
        return np.concatenate(parts)[self._site_order]

    def route(self, motes: Ints) -> Iterator[tuple[int, Ints, Ints]]:
        """For each block that has any of these motes: its number, which they are, and their places in it."""
        labels = self.labels[motes]
        for own in grouped(labels) if len(motes) else ():
            yield labels[own[0]], own, self.places[motes[own]]


def grouped(labels: Ints) -> list[Ints]:
    """Labels, (K,), to the indices that bear each label, both rising."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
