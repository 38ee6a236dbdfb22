"""Takes the channel from motes that do not deliver, and decides when to try them again."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt, stored

MAX_REST_SLOTS = 64
REST_SHARE = 1 / 8
"""Of its absence: the longest rest, past a round, of a mote that has worked. It may well come back."""
DECLINES_ALLOWED = 2
"""In a row. A mote with a stale report may have to decline now and then."""
_NEVER = -1


@dataclass(eq=False)
class Attendance(Learnt):
    """Each strike lengthens a mote's rest, and one good answer clears them all. Arrays are (M,)."""

    strikes: Ints = stored("strikes")
    first_missed_slot: Ints = stored("first_missed_slot")
    missed_slot: Ints = stored("missed_slot")
    retry_slot: Ints = stored("retry_slot")
    refused: Bools = stored("refused")
    """Its last answer was of no use."""
    declines: Ints = stored("declines")
    """In a row."""
    failing_since_unix_s: Floats = stored("failing_since_unix_s")
    has_delivered: Bools = stored("has_delivered")
    answered_slot: int = stored("answered_slot", _NEVER)
    """The latest slot in which anyone answered."""

    @classmethod
    def start(cls, motes: int) -> Self:
        return cls(
            strikes=np.zeros(motes, np.int64),
            first_missed_slot=np.zeros(motes, np.int64),
            missed_slot=np.full(motes, _NEVER, np.int64),
            retry_slot=np.zeros(motes, np.int64),
            refused=np.zeros(motes, bool),
            declines=np.zeros(motes, np.int64),
            failing_since_unix_s=np.full(motes, np.nan),
            has_delivered=np.zeros(motes, bool),
        )

    @property
    def failing(self) -> Bools:
        return np.isfinite(self.failing_since_unix_s)

    @property
    def declining(self) -> Bools:
        return self.refused & (self.declines > DECLINES_ALLOWED)

    def resting(self, slot: int) -> Bools:
        """Who gets only a spare channel. In an outage that is everyone tried so far, so all get a turn."""
        return (slot < self.retry_slot) | (self.missed_slot > self.answered_slot)

    def record(
        self,
        slot: int,
        unix_s: float,
        delivered: Collection[int],
        declined: Collection[int],
        refused: Collection[int],
        silent: Collection[int],
        round_slots: float,
    ) -> None:
        """Take the outcome of a slot's commands. A decline is a good answer, unless it is a habit.

        `round_slots` is how long it would take to ask every mote once.
        """
        self.has_delivered[list(delivered)] = True
        self.declines[[*delivered, *refused]] = 0
        self.declines[list(declined)] += 1
        good = [*delivered, *(mote for mote in declined if self.declines[mote] <= DECLINES_ALLOWED)]
        refused = {*refused, *(mote for mote in declined if self.declines[mote] > DECLINES_ALLOWED)}
        outage = not good and not refused
        for mote in good:
            self._recall_companions(mote)
            self.strikes[mote] = self.retry_slot[mote] = 0
            self.missed_slot[mote], self.refused[mote] = _NEVER, False
            self.failing_since_unix_s[mote] = np.nan
        for mote in (*refused, *silent):
            # An outage excuses everyone but a mote that was already silent while others answered.
            if not outage or _NEVER < self.missed_slot[mote] <= self.answered_slot:
                self.strikes[mote] += 1
                self.retry_slot[mote] = slot + 1 + self._rest_slots(mote, slot, round_slots)
            if self.missed_slot[mote] == _NEVER:
                self.first_missed_slot[mote], self.failing_since_unix_s[mote] = slot, unix_s
            self.missed_slot[mote], self.refused[mote] = slot, mote in refused
        if not outage:
            self.answered_slot = slot

    def _rest_slots(self, mote: int, slot: int, round_slots: float) -> int:
        rest = min(2 ** min(self.strikes[mote] - 1, 32), MAX_REST_SLOTS)
        if self.has_delivered[mote] and self.missed_slot[mote] != _NEVER:
            rest = min(rest, max(round_slots, REST_SHARE * (slot - self.first_missed_slot[mote])))
        return int(rest)

    def _recall_companions(self, mote: int) -> None:
        """Motes that fell silent together, as behind one relay, return together: try the others at once."""
        if self.strikes[mote] > 1:
            absence = self.missed_slot[mote] - self.first_missed_slot[mote]
            self.retry_slot[np.abs(self.first_missed_slot - self.first_missed_slot[mote]) < absence / 2] = 0
