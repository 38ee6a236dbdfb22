"""The site at a glance, for an operator."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ehgw.gateway.control.command.attendance import Attendance
from ehgw.gateway.site import Site
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.planning.policy import Decision, Reason

_SILENT_SLOTS = 30
"""Three reports missed at the slowest advised pace."""
_SILENT_AT_LEAST_S = 60.0


class MoteState(IntEnum):
    """What a mote is doing. Where several apply the first wins, so troubles come first."""

    NEVER_HEARD = 0
    NOT_ANSWERING = 1
    OUT_OF_RANGE = 2
    SILENT = 3
    """Its reports have stopped."""
    STUCK = 4
    TRANSMITTING = 5
    ASLEEP = 6
    NO_ENERGY = 7
    SAVING = 8
    REDUNDANT = 9
    OUTRANKED = 10
    WAITING = 11
    """No slot has been planned since it could take part."""

    @property
    def troubled(self) -> bool:
        return self <= MoteState.STUCK


@dataclass(frozen=True, eq=False)
class MoteViews:
    """A copy that other threads may read. Arrays are (M,), and NaN stands for never."""

    state: Ints
    rival: Ints
    """For a redundant mote, the one that it adds little to."""
    stored_j: Floats
    heard_ago_s: Floats
    failing_since_unix_s: Floats


def mote_states(
    site: Site,
    heard_ago_s: Floats,
    listening: Bools,
    stuck: Bools,
    attendance: Attendance,
    decision: Decision,
) -> Ints:
    """Each mote's `MoteState`, from the ledger's facts and the planner's last real decision."""
    failing = np.isfinite(attendance.failing_since_unix_s)
    conditions = {
        MoteState.NEVER_HEARD: np.isnan(heard_ago_s),
        MoteState.NOT_ANSWERING: failing & ~attendance.refused,
        MoteState.OUT_OF_RANGE: failing,
        MoteState.SILENT: heard_ago_s > max(_SILENT_SLOTS * site.period_s, _SILENT_AT_LEAST_S),
        MoteState.STUCK: stuck,
        MoteState.TRANSMITTING: decision.reason == Reason.CHOSEN,
        MoteState.ASLEEP: (decision.reason == Reason.UNAVAILABLE) & ~listening,
        MoteState.NO_ENERGY: decision.reason == Reason.NO_ENERGY,
        MoteState.SAVING: decision.reason == Reason.SAVING,
        MoteState.REDUNDANT: decision.reason == Reason.REDUNDANT,
        MoteState.OUTRANKED: decision.reason == Reason.OUTRANKED,
    }
    return np.select(list(conditions.values()), list(conditions), MoteState.WAITING)
