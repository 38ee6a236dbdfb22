"""What a part learns, in a form that outlives a restart, new motes and a rename in the code."""

from dataclasses import MISSING, dataclass, field, fields
from typing import Any

import numpy as np

from ehgw.model.arrays import Ints, Snapshot


def stored(key: str, default: Any = MISSING, *, factory: Any = MISSING) -> Any:
    """A dataclass field that checkpoints keep under `key`, as an array or as JSON. A released key stays."""
    return field(default=default, default_factory=factory, metadata={"alias": key})


@dataclass(eq=False)
class Learnt:
    """Every field is `stored`, and is a number for the whole site or an array with a row for each mote."""

    def snapshot(self, prefix: str = "") -> Snapshot:
        """A copy of every field, under `prefix.key`."""
        return {key: np.array(getattr(self, name)) for key, name in self._names(prefix).items()}

    def restore(self, prefix: str, snapshot: Snapshot, rows: Ints) -> None:
        """Give mote i row `rows[i]` of the snapshot. Row -1, or a key that is absent, changes nothing."""
        for key, name in self._names(prefix).items():
            if (saved := snapshot.get(key)) is None:
                continue
            if saved.ndim:
                getattr(self, name)[rows >= 0] = saved[rows[rows >= 0]]
            else:
                setattr(self, name, saved.item())

    def _names(self, prefix: str) -> dict[str, str]:
        """Each field's name in the code, by its key in a snapshot."""
        return {f"{prefix}.{each.metadata['alias']}".lstrip("."): each.name for each in fields(self)}
