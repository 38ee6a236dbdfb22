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
