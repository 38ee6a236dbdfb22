"""Sensors that have a topic each, with a bare number: ESPHome's, and Home Assistant's statestream."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ehgw.devices.discovery.found import FoundDevice, FoundValue
from ehgw.devices.discovery.units import ALL_MEASURES, MEASURES, plain_unit
from ehgw.devices.discovery.words import is_no_reading, meaning_of_name, stem
from ehgw.devices.paths import to_number

_SENSOR = re.compile(r"(?P<base>.+)/sensor/(?P<id>[^/]+)/(?P<part>[^/]+)")
_CONFIG = re.compile(r".+/sensor/([^/]+/)?[^/]+/config")
_STATESTREAM = re.compile(
    r"(?P<base>.+)/[a-z_]+/[^/]+/(last_updated|last_changed|friendly_name|unit_of_measurement|device_class)"
    r"|(?P<other>.+)/(sun|person|zone|automation|weather|device_tracker|input_[a-z]+)/[^/]+/state"
)
_STATESTREAM_BASE = re.compile(r"(?i)(^|[^a-z])(ha|hass|hassio|home.?assistant)($|[^a-z])|statestream")
_CLASSES = {"atmospheric_pressure": "pressure", "battery": "battery_percent", "voltage": "voltage_v"}
_TELLING_UNITS = {"c": "temperature", "f": "temperature", "lx": "illuminance"}
_TELLING_UNITS |= dict.fromkeys(("hpa", "mbar", "inhg"), "pressure")


@dataclass
class _Entity:
    name: str = ""
    base: str = ""
    """The levels of its topic before `sensor`."""
    value: float | None = None
    unit: str | None = None
    device_class: str | None = None
    node: str | None = None
    """From a discovery message: the id of its device."""
    node_name: str = ""
    is_diagnostic: bool = False

    def measure(self) -> tuple[str, str | None] | None:
        """What it measures and in which unit: by its class, or else by its unit, or else by its name."""
        named = meaning_of_name(self.name)
        if self.device_class:
            measure = _CLASSES.get(self.device_class, self.device_class)
        else:
            measure = _TELLING_UNITS.get(plain_unit(self.unit or "")) or (named.measure if named else "")
        is_battery = measure == "battery_percent" or (measure == "voltage_v" and "bat" in self.name.lower())
        if not is_battery and (measure not in MEASURES or self.is_diagnostic or is_no_reading(self.name)):
            return None
        return measure, self.unit or (named.unit if named and named.measure == measure else None)


class Entities:
    """Gathers each entity's state and what other topics say of it, in whatever order they come."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._entities: dict[str, _Entity] = {}
        self._bare: dict[str, float] = {}
        """The last number on any topic, since a discovery message may yet name it."""
        self._statestreams: set[str] = set()

    def hear(self, topic: str, document: Any) -> None:
        if max(len(self._entities), len(self._bare), len(self._statestreams)) >= self._limit:
            return
        if (number := to_number(document)) is not None:
            self._bare[topic] = number
        if found := _STATESTREAM.fullmatch(topic):
            self._statestreams.add(found["base"] or found["other"])
        if isinstance(document, dict):
            if _CONFIG.fullmatch(topic):
                self._hear_config(document)
        elif found := _SENSOR.fullmatch(topic):
            entity = self._entities.setdefault(f"{found['base']}/sensor/{found['id']}/state", _Entity())
            entity.base, entity.name = found["base"], entity.name or found["id"]
            if found["part"] == "unit_of_measurement" and isinstance(document, str):
                entity.unit = document
            elif found["part"] == "device_class" and isinstance(document, str):
                entity.device_class = document
            elif found["part"] == "state" and document in ("unavailable", "unknown"):
                self._statestreams.add(found["base"])

    def _hear_config(self, config: dict[str, Any]) -> None:
        """Home Assistant's discovery message, whose keys may be abbreviated."""

        def text(*keys: str, table: dict[str, Any] = config) -> str | None:
            return next((table[key] for key in keys if isinstance(table.get(key), str)), None)

        topic = text("stat_t", "state_topic")
        if not topic or text("val_tpl", "value_template"):  # JSON, which its own stack's rules read
            return
        topic = re.sub("^~|~$", lambda _: text("~") or "~", topic)
        device = config.get("dev") or config.get("device")
        device = device if isinstance(device, dict) else {}
        entity = self._entities.setdefault(topic, _Entity())
        entity.name = text("name") or entity.name or topic.rsplit("/", 1)[-1]
        entity.unit = text("unit_of_meas", "unit_of_measurement")
        entity.device_class = text("dev_cla", "device_class")
        entity.is_diagnostic = bool(text("ent_cat", "entity_category"))
        entity.node = str(device.get("ids") or device.get("identifiers") or topic.split("/")[0])
        entity.node_name = text("name", table=device) or topic.split("/")[0]

    def devices(self) -> Iterator[FoundDevice]:
        """One for each node, or stem of an id; a second sensor of one quantity there is one of its own."""
        nodes = {entity.base: entity for entity in self._entities.values() if entity.node and entity.base}
        groups: defaultdict[tuple[str, str, str], list[FoundValue]] = defaultdict(list)
        for topic, entity in sorted(self._entities.items()):
            if not (finding := self._finding(topic, entity)):
                continue
            if node := entity if entity.node else nodes.get(entity.base):
                groups["esphome", str(node.node), node.node_name].append(finding)
            elif entity.base in self._statestreams or _STATESTREAM_BASE.search(entity.base):
                if not entity.name.startswith("ehgw_"):  # our own estimates, come back
                    groups["ha_statestream", entity.base, stem(entity.name) or entity.base].append(finding)
            else:
                groups["esphome", entity.base, entity.base].append(finding)
        for (stack, _, name), findings in groups.items():
            yield from _split(stack, name, findings)

    def _finding(self, topic: str, entity: _Entity) -> FoundValue | None:
        if (value := self._bare.get(topic)) is None or not (measured := entity.measure()):
            return None
        measure, unit = measured
        if not (conversion := ALL_MEASURES[measure].conversion(unit, value)):
            return None
        remark = "no unit was published" if not unit and measure == "temperature" else ""
        return FoundValue(
            measure, "@", conversion, conversion.apply(value), entity.name, topic, remark=remark
        )


def _split(stack: str, name: str, findings: list[FoundValue]) -> Iterator[FoundDevice]:
    """A node is one device, unless it measures a quantity twice: then its sensors go by their stems."""
    readings = [each for each in findings if each.measure in MEASURES]
    is_whole = len({each.measure for each in readings}) == len(readings)
    devices: dict[str, FoundDevice] = {}
    for each in findings:
        label = re.sub(r"\W+", "_", each.label.lower())
        part = "" if is_whole else stem(label)
        while part in devices and each.measure in devices[part].fields:
            part = label if part != label and label not in devices else f"{part}_2"
        title = part if part.startswith(name) else f"{name} {part}".strip()
        devices.setdefault(part, FoundDevice(title, stack, None, on_change=stack == "ha_statestream")).add(
            [each]
        )
    yield from devices.values()
