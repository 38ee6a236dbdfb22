"""The configuration for the sensors that were found, as commented TOML."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ehgw.devices.discovery import MEASURES, FoundDevice, FoundValue
from ehgw.devices.discovery.units import ALL_MEASURES, Conversion, plain_unit
from ehgw.files.config import Config, Mqtt
from ehgw.files.config.devices_catalogue import Catalogue
from ehgw.files.history.series.ids import to_ids
from ehgw.gateway.site import UNNAMED

_MAX_NAME = 200


@dataclass(frozen=True)
class Target:
    """The site that the tables are for."""

    catalogue: Catalogue
    fields: Mapping[str, tuple[str, str]]
    """For each measure that it can take, the name of its field, and its unit."""
    new_quantities: Sequence[str]
    taken_ids: Sequence[str] = ()
    broker: str | None = None


def target_for(
    config: Config | None, found: Sequence[FoundDevice], motes: Sequence[str], broker: str | None
) -> Target:
    """A site with motes and no `[quantities]` stays so: it takes the one measure that its unit fits."""
    present = {measure for device in found for measure in device.readings}
    measures = [measure for measure in MEASURES if measure in present]
    if config and motes and not config.quantities:
        fitting = [
            each for each in measures if not config.unit or plain_unit(config.unit) in MEASURES[each].units
        ]
        return Target(config, dict.fromkeys(fitting[:1], (UNNAMED, config.unit)), (), motes, broker)
    own = config.quantities if config else {}
    names = {each.device_class: name for name, each in own.items()} | {name: name for name in own}
    fields = {each: (names.get(each, each), "") for each in measures}
    fields |= {each: (names[each], own[names[each]].unit or "") for each in measures if each in names}
    return Target(
        config or Catalogue(), fields, [each for each in measures if each not in names], motes, broker
    )


def head(site: str, mqtt: Mqtt, slot_s: float, http_port: int) -> Iterator[str]:
    yield "# Written by `ehgw discover`. Start it with `ehgw run`; docs/devices.md explains these keys."
    yield '# With control = "none" the gateway only listens, and changes no device\'s settings.'
    yield f"site = {_value(site)}\n\n[mqtt]"
    yield from (f"{key} = {_value(value)}" for key, value in mqtt.model_dump(exclude_unset=True).items())
    yield f"\n[schedule]\nslot_s = {slot_s:g}   # seconds from one estimate to the next"
    yield '# uplinks_per_hour = 60   # what all devices with control = "interval" may send together'
    yield f'\n[http]   # the status page\nlisten = "127.0.0.1:{http_port}"'


def tables(found: Sequence[FoundDevice], target: Target) -> Iterator[str]:
    """The new quantities, then a table for each device. They can be appended to the site's file."""
    for name in target.new_quantities:
        measure = MEASURES[name]
        yield f'\n[quantities.{name}]\nunit = "{measure.unit}"\ndevice_class = "{name}"'
        yield f"valid_min = {measure.valid_min}\nvalid_max = {measure.valid_max}"
    probes = [(each, each is not device) for device in found for each in (device, *device.spares)]
    ids, _ = to_ids([*target.taken_ids, *(device.name for device, _ in probes)])
    for mote, (device, is_spare) in zip(ids[len(target.taken_ids) :], probes, strict=True):
        lines = [
            *_table(mote, device, target),
            *(['control = "none"'] if is_spare else _control(device, target.catalogue)),
        ]
        yield "\n# " + one_line(describe(device, target.catalogue))
        if is_spare:
            yield "# Another probe on the device above. To follow it too, take away the # signs."
        elif device.readings.keys() & target.fields:
            yield from lines
            continue
        else:
            yield "# Left out: this site has one quantity, which is another. Give it [quantities] first."
        yield from (f"# {line}" for line in lines)


def describe(device: FoundDevice, catalogue: Catalogue) -> str:
    """Its name, its stack and its latest readings."""
    values = (f"{name} {each.value:g} {ALL_MEASURES[name].unit}" for name, each in device.readings.items())
    return f"{device.name[:_MAX_NAME]}, on {catalogue.all_stacks()[device.stack].title}: {', '.join(values)}"


def _table(mote: str, device: FoundDevice, target: Target) -> Iterator[str]:
    yield f"[motes.{_key(mote)}]"
    name = one_line(device.name)[:_MAX_NAME]
    keys: dict[str, object] = {"name": name != mote and name, "stack": device.stack, "broker": target.broker}
    keys |= {"topic": device.topic, "match": device.match}
    yield from (f"{key} = {_value(value)}" for key, value in keys.items() if value)
    is_left_out = not device.readings.keys() & target.fields
    for measure, finding in device.fields.items():
        field, unit = target.fields.get(measure, (measure, ""))
        line = f"fields.{_key(field)} = {_value(_field(finding, unit, device))}"
        is_taken = measure in target.fields or measure not in MEASURES or is_left_out
        yield (line if is_taken else f"# {line}") + (f"   # {finding.remark}" if finding.remark else "")
    if device.on_change:
        yield "on_change = true"


def _control(device: FoundDevice, catalogue: Catalogue) -> Iterator[str]:
    stack = catalogue.all_stacks()[device.stack]
    if not (profile := catalogue.all_profiles().get(device.profile or stack.profile or "")):
        yield 'control = "none"'
        return
    yield 'control = "none"   # "interval" lets the gateway set how often it sends; try dry_run = true first'
    if device.profile:
        remark = f"{'' if profile.confirmed else 'unconfirmed, and '}guessed from its make. {profile.note}"
        yield f"profile = {_value(device.profile)}   # {one_line(remark)}"


def _field(finding: FoundValue, unit: str, device: FoundDevice) -> object:
    """A path, or a table where that is not enough. `unit` is the site's own, if it has one."""
    own = ALL_MEASURES[finding.measure].units.get(plain_unit(unit), Conversion())
    scale, offset = finding.conversion.scale / own.scale, (finding.conversion.offset - own.offset) / own.scale
    table: dict[str, object] = {"topic": finding.topic} if finding.topic else {}
    table["path"] = finding.path
    table |= {} if math.isclose(scale, 1) else {"scale": float(f"{scale:.7g}")}
    table |= {"offset": float(f"{offset:.7g}")} if offset else {}
    if finding.measure not in MEASURES and device.topic:  # many send their battery only now and then
        table["optional"] = True
    return table if len(table) > 1 else finding.path


def _value(value: object) -> str:
    """In TOML, for which JSON's spelling serves once DEL is escaped too."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, str) and '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z0-9_-]+", key) else _value(key)


def one_line(text: str) -> str:
    """Text from the network on one line, with nothing that a terminal or TOML would act on."""
    return "".join(sign if sign.isprintable() else " " for sign in text).strip()
