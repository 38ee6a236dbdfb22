"""Mishaps, drawn slot by slot: reboots, deaths, outages, wild readings and garbage."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ehgw.model.arrays import Floats
from ehgw.wire.messages import MAX_REPORT_BYTES, Publish
from ehgw.wire.topics import Topics
from ehgw_hil.scenario.schema import FaultsTable

_WILD_READINGS = (-2147483647.0, 65535.0, 579.27, -127.0, 85.0)
"""What failing sensors really send. The mildest lie inside the valid range."""
_KINDS = ("energy", "samples", "uplink")
_GARBAGE = (
    b"",
    b'{"stored_j": 1.',
    b'{"stored_j": NaN}',
    b'{"stored_j": 1e999}',
    b'{"stored_j": "full"}',
    b'{"slot": 7, "values": [1, 2, 3]}',
    b"\xff\xfe\x00garbage",
    b"[" * (2 * MAX_REPORT_BYTES),
)


class FaultDraws:
    """Every slot takes the same draws whatever the gateway does, so all strategies meet the same mishaps."""

    def __init__(self, table: FaultsTable, topics: Topics, motes: Sequence[str], rng: Generator) -> None:
        self._table, self._topics, self._motes, self._rng = table, topics, motes, rng

    def failures(self) -> list[tuple[int, int]]:
        """The motes that go down now, each with the slots that it stays down. A reboot takes none."""
        reboots = [(mote, 0) for mote in self._draw_motes(self._table.reboot)]
        return reboots + [(mote, self._table.death_slots) for mote in self._draw_motes(self._table.death)]

    def outage_slots(self) -> int:
        return self._table.outage_slots if self._happens(self._table.outage) else 0

    def with_wild_readings(self, readings: Floats) -> Floats:
        """The readings, (n, M), as the sensors give them."""
        if wild := self._draw_motes(self._table.wild):
            readings = readings.copy()
            readings[:, wild] = self._rng.choice(_WILD_READINGS, len(wild))
        return readings

    def garbage(self) -> list[Publish]:
        """Perhaps a malformed message, from one of the site's motes or from a stranger."""
        if not self._happens(self._table.garbage):
            return []
        stranger, mote, kind, payload = self._rng.integers([2, len(self._motes), len(_KINDS), len(_GARBAGE)])
        sender = f"stranger{self._rng.integers(2**32)}" if stranger else self._motes[mote]
        return [Publish(self._topics.mote(sender, _KINDS[kind]), _GARBAGE[payload])]

    def _happens(self, chance: float) -> bool:
        return chance > 0 and self._rng.random() < chance

    def _draw_motes(self, chance: float) -> list[int]:
        return np.flatnonzero(self._rng.random(len(self._motes)) < chance).tolist() if chance else []
