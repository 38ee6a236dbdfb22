"""Gathers all that is wrong with a site into one verdict."""

from dataclasses import dataclass

import numpy as np

from ehgw.gateway.view import MoteState
from ehgw.model.arrays import Bools
from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.faults import FaultKind
from ehgw.service.health import motes, pacing, site
from ehgw.service.health.drops import RecentDrops, drop_problems
from ehgw.service.health.findings import Finding
from ehgw.service.health.gateway import STARTING, gateway_problems
from ehgw.service.health.problem import HealthProblem, Level
from ehgw.service.status import Status
from ehgw.service.words.numbers import plural
from ehgw.service.words.states import KEYS

_UNHEARD = {KEYS[state] for state in (MoteState.NEVER_HEARD, MoteState.NOT_ANSWERING, MoteState.SILENT)}
_DEAFENING = {
    FaultKind.UNREACHABLE,
    FaultKind.CERTIFICATE,
    FaultKind.LOGIN,
    FaultKind.ACCESS,
    FaultKind.RIVAL,
}
"""With these faults the gateway cannot hear its motes, which are then not to blame."""


@dataclass(frozen=True, eq=False)
class Health:
    problems: tuple[HealthProblem, ...]
    """The gravest first."""
    findings: tuple[Finding, ...]
    troubled: Bools
    """(M,)."""
    waiting: bool = False
    """No mote has been heard yet."""

    @property
    def failures(self) -> dict[str, str]:
        """The causes by the part that fails. Empty while the gateway is healthy."""
        causes: dict[str, list[str]] = {}
        for problem in self.at(Level.FAILURE):
            causes.setdefault(problem.part, []).append(problem.cause)
        return {part: "; ".join(found) for part, found in causes.items()}

    @property
    def of_gateway(self) -> list[HealthProblem]:
        """The failures and warnings that are not about single motes."""
        return [each for each in self.problems if each.level != Level.HINT and each.part != "motes"]

    @property
    def level(self) -> Level | None:
        """That of the verdict: None when all is well."""
        gravest = self.problems[0].level if self.problems else None
        return None if gravest is Level.HINT and not self.waiting else gravest

    @property
    def verdict(self) -> str:
        if self.failures:
            return "the gateway needs attention"
        if not (warnings := self.at(Level.WARNING)):
            return "waiting for the first mote" if self.waiting else "all is well"
        count, noun = len(warnings), "thing"
        if not self.of_gateway:
            rows = [finding.rows for finding in self.findings if finding.level == Level.WARNING]
            count, noun = len(np.unique(np.concatenate(rows))), "mote"
        return f"{plural(count, noun)} {'needs' if count == 1 else 'need'} attention"

    def at(self, level: Level) -> list[HealthProblem]:
        return [problem for problem in self.problems if problem.level == level]


def assess(status: Status | None, monotonic_s: float, drops: RecentDrops | None = None) -> Health:
    """The site's health at `monotonic_s`. `drops` add only hints, so the verdict is the same without them."""
    if status is None:
        return Health((STARTING,), (), np.zeros(0, bool))
    levels, waiting = EnergyLevels.of(status), bool(np.isnan(status.motes.heard_ago_s).all())
    findings = _findings(status, levels)
    common, explained = _common_cause(status, levels, waiting=waiting)
    problems = [*gateway_problems(status, monotonic_s), *common, *site.class_problems(status)]
    problems += [finding.problem(status.setup.site) for finding in findings if finding.kind not in explained]
    if drops:
        problems += drop_problems(drops, status.setup.site, monotonic_s)

    troubled = np.zeros(len(status.setup.site.motes), bool)
    for finding in findings:
        troubled[finding.rows] |= finding.is_trouble
    problems.sort(key=lambda problem: list(Level).index(problem.level))
    return Health(tuple(problems), findings, troubled, waiting)


def _common_cause(
    status: Status, levels: EnergyLevels, *, waiting: bool
) -> tuple[list[HealthProblem], set[str]]:
    """What holds back all motes, if anything does, and the kinds of finding that it explains."""
    if any(fault.kind in _DEAFENING for fault in status.faults):
        return [], _UNHEARD
    if waiting:
        return site.first_steps(status), _UNHEARD
    if problem := site.starvation(status, levels) or site.outage(status):
        return [problem], {KEYS[MoteState.SILENT]}
    return [], set()


def _findings(status: Status, levels: EnergyLevels) -> tuple[Finding, ...]:
    of_devices = list(motes.device_findings(status))
    explained = [row for finding in of_devices if finding.is_trouble for row in finding.rows]
    findings = (
        *of_devices,
        *motes.state_findings(status, explained),
        *motes.drift_findings(status),
        *motes.energy_findings(status, levels),
        *pacing.pacing_findings(status),
    )
    return tuple(finding for finding in findings if len(finding.rows))
