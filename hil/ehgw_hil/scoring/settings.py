"""The numbers by which a trial is judged."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScoringSettings:
    warm_up_slots: int = 30
    """Not scored, since no method has heard every mote yet. A short run skips only its first tenth."""
    late_share: float = 0.25
    """Of a slot. A first message after this is late: the gateway allows itself this long to plan."""
    stall_slots: int = 10
    """After a stall, delays may have passed those that the ledger's promise allows, for this long."""


SCORING = ScoringSettings()


@dataclass(frozen=True)
class RivalSettings:
    rungs: int = 32
    rung_ratio: float = 1.25
    """Between thresholds, and between a timer's intervals. The ladder then spans a factor of 1,000."""
    least_threshold: float = 0.1
    """In typical changes over a slot: nearly every check sends."""
    check_slots: tuple[int, ...] = (1, 2, 4)
    """Where a reading is dear, checking seldom pays."""
    low_share: float = 0.5
    """Below this share of its store a mote widens its threshold, by the root of how far below it is."""
    most_widening: float = 3.0
    sampled_slots: int = 50
    """For the typical change."""
    poll_listen_s: float = 1.0
    """A polled mote knows its turn, and listens this long for it, unless the firmware says otherwise."""


RIVALS = RivalSettings()


def warm_up_slots(slots: int) -> int:
    return min(SCORING.warm_up_slots, slots // 10)
