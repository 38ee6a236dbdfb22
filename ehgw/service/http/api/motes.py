"""Each mote's part of /api/status, and /api/map."""

import math
from dataclasses import asdict

import numpy as np

from ehgw.gateway.control.timed.rulebook import RuleState
from ehgw.gateway.estimate import iso_time
from ehgw.gateway.site import Control
from ehgw.gateway.view import MoteState
from ehgw.service.facts.energy import EnergyLevels
from ehgw.service.facts.readings import LatestReadings
from ehgw.service.health import Health
from ehgw.service.http.api.document import Document
from ehgw.service.status import Status
from ehgw.service.words.energy import energy_text, energy_words, trend_words
from ehgw.service.words.numbers import with_error
from ehgw.service.words.rules import rule_words
from ehgw.service.words.states import KEYS, STATES, WORDS

MAX_MAPPED = 1000
_CONTROLS = tuple(control.name.lower() for control in Control)


class MoteDocuments:
    """Works out arrays over the site once, and the rest only for the motes that are asked for."""

    def __init__(self, status: Status, health: Health) -> None:
        self.status, self.health = status, health
        self.readings, self.levels = LatestReadings.of(status), EnergyLevels.of(status)
        self.reading_ago_s = np.fmin.reduce(status.motes.reading_ago_s).round(1)
        self._troubles = [finding for finding in health.findings if finding.is_trouble]

    def brief(self, row: int) -> Document:
        site, views, levels = self.status.setup.site, self.status.motes, self.levels
        return {
            "id": site.motes[row],
            "name": site.names[row],
            "control": _CONTROLS[site.control[row]],
            **self._state(row),
            "value": self.readings.value[0, row],
            "std": self.readings.std[0, row],
            "guessed": bool(self.readings.guessed[0, row]),
            "readings": {
                each.name: self._reading(place, row)
                for place, each in enumerate(site.quantities)
                if each.members[row]
            },
            "reading_ago_s": self.reading_ago_s[row],
            "heard_ago_s": round(float(views.heard_ago_s[row]), 1),
            "stored_j": levels.stored_j[row],
            "battery": {
                "level": levels.level[row],
                "low": bool(levels.low[row]),
                "trend_per_day": views.battery_trend_per_day[row],
                "trend": trend_words(self.status, levels, row),
                "text": energy_text(self.status, levels, row),
                "words": energy_words(self.status, levels, row),
            },
            "packets": int(views.packets[row]),
            "packets_per_hour": views.timed.uplinks_per_hour[row],
            "spent_j": views.spent_j[row],
            "rule_words": rule_words(self.status, row),
            **self._optional(row),
        }

    def full(self, row: int) -> Document:
        """With the meaning of its state, and all that health has to say of it."""
        notes = [
            {"kind": each.kind, "level": each.level, "cause": each.detail(row), "remedy": each.remedy}
            for each in self.health.findings
            if each.concerns(row)
        ]
        return self.brief(row) | {"why": STATES[MoteState(self.status.motes.state[row])].why, "notes": notes}

    def site_map(self, quantity: int) -> Document:
        """The motes that have a position; of very many, the troubled and an even choice of the rest."""
        site, troubled = self.status.setup.site, self.health.troubled
        placed = [
            (site.index[mote], each.position)
            for mote, each in self.status.setup.config.motes.items()
            if each.position
        ]
        every = math.ceil(len(placed) / MAX_MAPPED) or 1
        kept = dict(placed[::every]) | dict([each for each in placed if troubled[each[0]]][:MAX_MAPPED])
        motes = [
            {
                "id": site.motes[row],
                "name": site.names[row],
                "position": position,
                "troubled": bool(troubled[row]),
            }
            | (self._reading(quantity, row) if self.readings.measured[quantity, row] else {"value": None})
            for row, position in sorted(kept.items())
        ]
        return {"motes": motes}

    def _state(self, row: int) -> Document:
        site, views, troubled = self.status.setup.site, self.status.motes, bool(self.health.troubled[row])
        state = int(views.state[row])
        document: Document = {"state": KEYS[state], "words": WORDS[state], "troubled": troubled}
        if troubled:
            document["words"] = next(each.brief for each in self._troubles if each.concerns(row))
        elif state == MoteState.REDUNDANT and views.rival[row] >= 0:
            rival = site.motes[views.rival[row]]
            document |= {"words": f"{WORDS[state]} to {rival}", "rival": rival}
        silent_since_s = self.status.unix_s - views.heard_ago_s[row]
        since_s = silent_since_s if state == MoteState.SILENT else views.failing_since_unix_s[row]
        return document | ({"since": iso_time(since_s)} if math.isfinite(since_s) else {})

    def _reading(self, quantity: int, row: int) -> Document:
        readings = self.readings
        value, std = float(readings.value[quantity, row]), float(readings.std[quantity, row])
        text, std_text = with_error(value, std) if math.isfinite(value + std) else (None, None)
        return {
            "value": value,
            "std": std,
            "text": text,
            "std_text": std_text,
            "guessed": bool(readings.guessed[quantity, row]),
            "measured": bool(readings.measured[quantity, row]),
            "drift": self.status.motes.drift[quantity, row],
        }

    def _optional(self, row: int) -> Document:
        """The fields that stand only where they apply."""
        site, timed = self.status.setup.site, self.status.motes.timed
        options, document = self.status.setup.config.motes.get(site.motes[row]), Document()
        if math.isfinite(site.network.capacity_j[row]):
            document["capacity_j"] = site.network.capacity_j[row]
        if options and options.position:
            document["position"] = options.position
        if (rule_state := RuleState(int(timed.rule_state[row]))) is not RuleState.NONE:
            document["rule"] = {
                "id": int(timed.rule_id[row]),
                "state": rule_state.name.lower(),
                "check_s": timed.check_s[row],
                "interval_s": timed.interval_s[row],
                "threshold": dict(zip(site.quantity_index, timed.threshold[:, row].tolist(), strict=True)),
                "trend": dict(zip(site.quantity_index, timed.trend[:, row].tolist(), strict=True)),
            }
        if view := timed.devices.get(row):
            document["interval"] = asdict(view) | {"saved_per_day": view.saved_per_day}
        return document
