"""Two real LoRaWAN logs, played to a reader as ChirpStack would have published them."""

import csv
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

from tests import needs
from tests.devices.messages import BARN, CHIRPSTACK, UNIX_S, Ear, chirpstack

LOGS = ["tourperret", "sainteynard_door"]


def replay(name):
    """`frames` are the rows whose counter is not the row's before; `heard` those that were read as news."""
    with (needs.SHARED / "data" / f"lorawan_{name}_uplinks.csv").open() as file:
        rows = list(csv.DictReader(file))
    ear, heard, faults = Ear({"barn": BARN}), [], set()
    for row in rows:
        at_s = datetime.fromisoformat(row["time"]).timestamp() - UNIX_S
        decoded = {"t": float(row["temperature"])} if row["temperature"] else {}
        readings = ear.hear(CHIRPSTACK, chirpstack(decoded, int(row["fcnt"]), at_s), at_s + 0.2)
        heard += [
            row for each in readings if each.age_s == 0 and [*each.values.values()] == [*decoded.values()]
        ]
        faults |= ear.faults.keys()
    steps = [int(after["fcnt"]) - int(before["fcnt"]) for before, after in pairwise(rows)]
    return SimpleNamespace(
        rows=rows,
        frames=[row for row, step in zip(rows, [1, *steps], strict=True) if step],
        lost=sum(step - 1 for step in steps if step > 1),
        restarts=sum(step < 0 for step in steps),
        heard=heard,
        dropped=ear.drops.count("duplicate"),
        faults=faults,
    )
