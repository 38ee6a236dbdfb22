"""The daemon's state at one moment, for the status page, the metrics and Home Assistant."""

from dataclasses import dataclass, field

from ehgw.files.config import Setup
from ehgw.gateway.events import Counters, SlotRecord
from ehgw.gateway.view import MoteViews
from ehgw.service.faults import Fault
from ehgw.service.refit.record import Adoption


@dataclass(frozen=True, eq=False)
class Status:
    """Never changed once made, so any thread may read it."""

    setup: Setup
    monotonic_s: float
    unix_s: float
    started_monotonic_s: float
    next_slot_monotonic_s: float
    connected: bool
    counters: Counters
    """Since the process started."""
    motes: MoteViews
    last_slot: SlotRecord | None
    """The latest finished slot with the present list of motes."""
    faults: tuple[Fault, ...] = ()
    """All that is wrong now. Without a connection, one of them says why."""
    refits: dict[str, Adoption] = field(default_factory=dict)
    """By quantity, for each that runs on a model that the site fitted itself."""
