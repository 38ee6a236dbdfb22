"""The values of the entities that discovery.py announces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ehgw.gateway.view import MoteState
from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.facts.readings import LatestReadings
from ehgw.service.health import assess
from ehgw.service.home_assistant.discovery import GATEWAY, Fields, entity_key
from ehgw.service.status import Status
from ehgw.service.words.states import WORDS

_OVERDUE_SLOTS = 10
"""A mote that misses a command is only gone once its report is overdue too."""
_MAX_TEXT = 255
"""Home Assistant's limit for a state."""


@dataclass(eq=False)
class DeviceStates:
    """Each device's state at one moment. What they share is worked out once, and only if one is asked for."""

    status: Status

    def of(self, device: str) -> Fields:
        return self._gateway() if device == GATEWAY else self._mote(self.status.setup.site.index[device])

    @cached_property
    def _readings(self) -> LatestReadings:
        return LatestReadings.of(self.status)

    @cached_property
    def _levels(self) -> EnergyLevels:
        return EnergyLevels.of(self.status)

    def _gateway(self) -> Fields:
        health = assess(self.status, self.status.monotonic_s)
        first = health.problems[0] if health.level else None
        return {
            "distortion": _rounded(self._readings.distortion[0]),
            "troubled_motes": int(health.troubled.sum()),
            "problem": "ON" if health.of_gateway else "OFF",
            "cause": first.cause[:_MAX_TEXT] if first else health.verdict,
            "remedy": first.remedy[:_MAX_TEXT] if first else "nothing to do",
        }

    def _mote(self, row: int) -> Fields:
        site, views, readings = self.status.setup.site, self.status.motes, self._readings
        fields: Fields = {}
        for place, quantity in enumerate(site.quantities):
            if quantity.members[row]:
                known = np.nan if readings.guessed[place, row] else 1.0
                fields[entity_key("reading", site, place)] = _rounded(
                    known * readings.value[place, row], digits=9
                )
                fields[entity_key("uncertainty", site, place)] = _rounded(known * readings.std[place, row])
        now = MoteState(views.state[row])
        overdue = views.heard_ago_s[row] > _OVERDUE_SLOTS * site.period_s
        gone = now in (MoteState.NEVER_HEARD, MoteState.SILENT) or (
            now == MoteState.NOT_ANSWERING and overdue
        )
        return fields | {
            "energy": _rounded(self._levels.stored_j[row]),
            "battery": _rounded(100 * self._levels.level[row], digits=2),
            "state": WORDS[now],
            "availability": "offline" if gone else "online",
        }


def _rounded(number: float, digits: int = 4) -> float:
    """Home Assistant stores every change, so digits without meaning are dear."""
    return float(f"{number:.{digits}g}")
