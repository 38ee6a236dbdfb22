"""Home Assistant's messages, in the form of its device-based MQTT discovery."""

import math
import re

from ehgw import __version__
from ehgw.files.config import Setup
from ehgw.gateway.view import MoteState
from ehgw.service import words
from ehgw.service.home_assistant.classes import sensor_options
from ehgw.service.status import Status

GATEWAY = ""
"""Stands where a mote's id would, for the gateway's own device."""

_OVERDUE_SLOTS = 10
"""A mote that misses a command is only gone once its report is overdue too."""
_LAST_TROUBLE = max(state for state in MoteState if state.troubled)
_MEASURED = {"state_class": "measurement"}
_DIAGNOSTIC = {"entity_category": "diagnostic"}

Fields = dict[str, object]


def config_topic(prefix: str, site: str, device: str) -> str:
    return f"{prefix}/device/{_identifier(site, device)}/config"


def state_topic(site: str, device: str) -> str:
    return f"ehgw/{site}/home_assistant/" + ("gateway" if device == GATEWAY else f"mote/{device}")


def roster_topic(site: str) -> str:
    return f"ehgw/{site}/home_assistant/announced"


def bridge_topic(site: str) -> str:
    """Where config/mosquitto/bridge.conf has the broker say whether its link to a central one is up."""
    return f"ehgw/{site}/bridge"


def config(setup: Setup, device: str, expiry_s: int) -> Fields:
    """A device's announcement. Its entities become unavailable `expiry_s` after its last state."""
    site, identifier = setup.site.name, _identifier(setup.site.name, device)
    about = {"name": f"{site} {device}", "model": "ehgw mote", "via_device": _identifier(site, GATEWAY)}
    if device == GATEWAY:
        about = {"name": f"{site} gateway", "model": "ehgw gateway", "sw_version": __version__}
    entities = _gateway_entities() if device == GATEWAY else _mote_entities(setup, device)
    return {
        "device": {"identifiers": [identifier]} | about,
        "origin": {"name": "ehgw", "sw_version": __version__},
        "state_topic": state_topic(site, device),
        "availability": [{"topic": setup.site.topics.status}],
        "components": {
            key: {
                "platform": "sensor",
                "name": key.replace("_", " ").capitalize(),
                "unique_id": f"{identifier}.{key}",
                "value_template": f"{{{{ value_json.{key} }}}}",
                "expire_after": expiry_s,
            }
            | fields
            for key, fields in entities.items()
        },
    }


def state(status: Status, device: str) -> Fields:
    site, views, last = status.setup.site, status.motes, status.last_slot
    if device == GATEWAY:
        return {
            "distortion": _rounded(last.distortion) if last else None,
            "troubled_motes": int((views.state <= _LAST_TROUBLE).sum()),
            "problem": "ON" if status.state_fault else "OFF",
        }
    mote = site.index[device]
    now = MoteState(views.state[mote])
    value, std = words.unless_blind(last.value[mote], last.std[mote]) if last else (math.nan, math.nan)
    overdue = views.heard_ago_s[mote] > _OVERDUE_SLOTS * site.period_s
    gone = now in (MoteState.NEVER_HEARD, MoteState.SILENT) or (now == MoteState.NOT_ANSWERING and overdue)
    return {
        "reading": _rounded(float(value), digits=9),
        "uncertainty": _rounded(float(std)),
        "energy": _rounded(views.stored_j[mote]),
        "state": words.WORDS[now],
        "availability": "offline" if gone else "online",
    }


def _gateway_entities() -> dict[str, Fields]:
    return {
        "distortion": {**_MEASURED},
        "troubled_motes": {**_MEASURED},
        "problem": {"platform": "binary_sensor", "device_class": "problem", **_DIAGNOSTIC},
    }


def _mote_entities(setup: Setup, mote: str) -> dict[str, Fields]:
    site, unit, settings = setup.site, setup.config.unit, setup.config.home_assistant
    own = {"topic": state_topic(site.name, mote), "value_template": "{{ value_json.availability }}"}
    number: Fields = {
        "availability": [{"topic": site.topics.status}, own],
        "availability_mode": "all",
        "suggested_display_precision": 2,
        **_MEASURED,
    }
    # The uncertainty has no class: as a temperature, 0.1 °C would be shown as 32.18 °F.
    return {
        "reading": number | sensor_options(settings.device_class if settings else None, unit),
        "uncertainty": number | sensor_options(None, unit),
        "energy": number | {"device_class": "energy_storage", "unit_of_measurement": "J", **_DIAGNOSTIC},
        "state": {"device_class": "enum", "options": words.WORDS, **_DIAGNOSTIC},
    }


def _identifier(site: str, device: str) -> str:
    """Home Assistant allows no dots. They are spelt in hex, as are `_` and `-`, so no two devices clash."""
    parts = filter(None, ("ehgw", site, device))
    return "-".join(re.sub(r"[._-]", lambda mark: f"_{ord(mark[0]):x}", part) for part in parts)


def _rounded(number: float, digits: int = 4) -> float:
    """Home Assistant stores every change, so digits without meaning are dear."""
    return float(f"{number:.{digits}g}")
