"""What a part of the tracker or of a policy learns, in a form that outlives a restart or new motes."""

from dataclasses import dataclass, fields

import numpy as np

from ehgw.model.arrays import Ints, Snapshot


@dataclass(eq=False)
class Learnt:
    """Every field is either a number for the whole site, or an array with a row for each mote."""

    def snapshot(self, name: str) -> Snapshot:
        return {f"{name}.{field.name}": np.array(getattr(self, field.name)) for field in fields(self)}

    def restore(self, name: str, snapshot: Snapshot, rows: Ints) -> None:
        """Mote i takes over row `rows[i]`, and stays as it is where that is -1."""
        for field in fields(self):
            saved = snapshot[f"{name}.{field.name}"]
            if saved.ndim:
                getattr(self, field.name)[rows >= 0] = saved[rows[rows >= 0]]
            else:
                setattr(self, field.name, saved.item())
