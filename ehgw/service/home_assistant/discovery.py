"""Announces the gateway and its motes, in the form of Home Assistant's device-based MQTT discovery."""

import math
import re

from ehgw import __version__
from ehgw.gateway.site import Site
from ehgw.service.home_assistant.classes import sensor_options
from ehgw.service.words.states import WORDS

GATEWAY = ""
"""Stands where a mote's id would, for the gateway's own device."""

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


def config(site: Site, device: str, expiry_s: int) -> Fields:
    """A device's announcement. Its entities become unavailable `expiry_s` after its last state."""
    identifier = _identifier(site.name, device)
    if device == GATEWAY:
        about = {"name": f"{site.name} gateway", "model": "ehgw gateway", "sw_version": __version__}
        entities = _gateway_entities()
    else:
        name = f"{site.name} {site.names[site.index[device]]}"
        about = {"name": name, "model": "ehgw mote", "via_device": _identifier(site.name, GATEWAY)}
        entities = _mote_entities(site, device)
    return {
        "device": {"identifiers": [identifier]} | about,
        "origin": {"name": "ehgw", "sw_version": __version__},
        "state_topic": state_topic(site.name, device),
        "availability": [{"topic": site.topics.status}],
        "components": {
            key: {
                "platform": "sensor",
                "name": _label(key),
                "unique_id": f"{identifier}.{key}",
                "value_template": f"{{{{ value_json.{key} }}}}",
                "expire_after": expiry_s,
            }
            | fields
            for key, fields in entities.items()
        },
    }


def entity_key(kind: str, site: Site, quantity: int) -> str:
    """The first quantity's has no suffix, so its entity lives on when a site takes up more quantities."""
    return f"{kind}_{_spelt(site.quantities[quantity].name)}" if quantity else kind


def _gateway_entities() -> dict[str, Fields]:
    return {
        "distortion": {**_MEASURED},
        "troubled_motes": {**_MEASURED},
        "problem": {"platform": "binary_sensor", "device_class": "problem", **_DIAGNOSTIC},
        "cause": {**_DIAGNOSTIC},
        "remedy": {**_DIAGNOSTIC},
    }


def _mote_entities(site: Site, mote: str) -> dict[str, Fields]:
    row = site.index[mote]
    own = {"topic": state_topic(site.name, mote), "value_template": "{{ value_json.availability }}"}
    number: Fields = {
        "availability": [{"topic": site.topics.status}, own],
        "availability_mode": "all",
        "suggested_display_precision": 2,
        **_MEASURED,
    }
    entities: dict[str, Fields] = {}
    for place, quantity in enumerate(site.quantities):
        if quantity.members[row]:
            reading = number | sensor_options(quantity.device_class, quantity.unit)
            # The uncertainty has no class: as a temperature, 0.1 °C would be shown as 32.18 °F.
            uncertainty = number | sensor_options(None, quantity.unit)
            if site.names_quantities:
                reading["name"] = _label(quantity.name)
                uncertainty["name"] = f"{_label(quantity.name)} uncertainty"
            entities[entity_key("reading", site, place)] = reading
            entities[entity_key("uncertainty", site, place)] = uncertainty
    fields = {field.name for field in site.devices[row].fields} if row in site.devices else {"stored_j"}
    if "stored_j" in fields or math.isfinite(site.capacitance_f[row]):
        entities["energy"] = number | sensor_options("energy_storage", "J") | _DIAGNOSTIC
    if fields & {"battery_percent", "voltage_v"} or not (site.commanded[row] or row in site.devices):
        entities["battery"] = (
            number | sensor_options("battery", "%") | {"suggested_display_precision": 0} | _DIAGNOSTIC
        )
    return entities | {"state": {"device_class": "enum", "options": WORDS, **_DIAGNOSTIC}}


def _identifier(site: str, device: str) -> str:
    return "-".join(map(_spelt, filter(None, ("ehgw", site, device))))


def _spelt(name: str) -> str:
    """Home Assistant allows no dots. They are spelt in hex, as are `_` and `-`, so no two names clash."""
    return re.sub(r"[._-]", lambda mark: f"_{ord(mark[0]):x}", name)


def _label(key: str) -> str:
    return key[0].upper() + key[1:].replace("_", " ")
