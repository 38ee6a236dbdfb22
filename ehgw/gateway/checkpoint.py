"""Everything that a gateway knows between two slots, and its form as bytes."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ehgw.gateway.site import UNNAMED
from ehgw.model.arrays import Ints, Snapshot

Parts = dict[str, Snapshot]
"""Snapshots by the name of their part. A released name never changes, and any part may be absent."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    motes: tuple[str, ...]
    parts: Parts
    quantities: tuple[str, ...] = (UNNAMED,)

    def rows(self, motes: Sequence[str]) -> Ints:
        """Where each of these motes stands in the snapshots, or -1."""
        row_of = {mote: row for row, mote in enumerate(self.motes)}
        return np.array([row_of.get(mote, -1) for mote in motes], np.int64)

    def columns(self, quantities: Sequence[str]) -> Ints:
        """Where each of these quantities stands in the snapshots, or -1.

        When a site first names its quantities, or stops naming them, the first is the one that it had.
        """
        column_of = {name: column for column, name in enumerate(self.quantities)}
        columns = np.array([column_of.get(name, -1) for name in quantities], np.int64)
        if (UNNAMED,) in (self.quantities, tuple(quantities)) and (columns < 0).all():
            columns[0] = 0
        return columns

    def to_bytes(self) -> bytes:
        """A NumPy archive. The file that holds it gives it its version."""
        arrays: dict[str, Any] = {
            f"{part}/{name}": array for part, named in self.parts.items() for name, array in named.items()
        }
        buffer = io.BytesIO()
        np.savez(buffer, motes=_packed(self.motes), quantities=_packed(self.quantities), **arrays)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Checkpoint":
        """Raises `ValueError` if the bytes are damaged; the archive's checksums see to that."""
        parts: Parts = {}
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as archive:
                motes = _unpacked(archive["motes"])
                quantities = _unpacked(archive["quantities"]) if "quantities" in archive else (UNNAMED,)
                for key in archive.files:
                    part, _, name = key.partition("/")
                    if name:
                        parts.setdefault(part, {})[name] = archive[key]
        except (zipfile.BadZipFile, EOFError, KeyError, NotImplementedError, OSError) as error:
            raise ValueError(str(error)) from None
        return cls(motes, parts, quantities)


def _packed(ids: Sequence[str]) -> NDArray[np.uint8]:
    return np.frombuffer(" ".join(ids).encode(), np.uint8)


def _unpacked(array: NDArray[np.uint8]) -> tuple[str, ...]:
    return tuple(array.tobytes().decode().split())
