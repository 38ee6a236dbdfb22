"""Tells the log what the page tells the owner."""

from ehgw.service.health.problem import Level
from ehgw.service.health.survey import assess
from ehgw.service.status import Status
from ehgw.service.system.logs import Warnings

_EVERY_S = 5.0


class HealthLog:
    """Logs a warning about the site or its motes when it begins. The daemon logs its own faults."""

    def __init__(self) -> None:
        self._warnings, self._due_s = Warnings(), 0.0
        self._logged: set[tuple[str, tuple[str, ...]]] = set()

    def note(self, status: Status) -> None:
        if status.monotonic_s < max(self._due_s, status.started_monotonic_s + _EVERY_S):
            return
        self._due_s = status.monotonic_s + _EVERY_S
        warnings = assess(status, status.monotonic_s).at(Level.WARNING)
        present = {(each.kind, each.motes): each for each in warnings if each.part in ("site", "motes")}
        for key, problem in present.items():
            if key not in self._logged:
                self._warnings.warn(
                    "needs attention", problem.kind, cause=problem.cause, remedy=problem.remedy
                )
        self._logged = set(present)
