"""Turns a scenario into a gateway's configuration, and loads that as the daemon would."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ehgw.errors import InputError
from ehgw.files.config import load_config
from ehgw.files.model import write_model
from ehgw.gateway.site import Site
from ehgw_hil.scenario.configuration import gateway_config, toml_lines
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.sources import ScenarioData, SensedSource, read_data, read_source, read_trace
from ehgw_hil.stacks import device_format
from ehgw_hil.stacks.format import DeviceFormat
from ehgw_hil.world.source import DrawnSource, RecordedSource, Source

CONFIG_NAME = "gateway.toml"
DEFAULT_SLOTS = 1000
MAX_READINGS = 320_000
"""In one slot. The world keeps dozens of slots of them, for commands that come late."""


@dataclass(frozen=True, eq=False)
class Stage:
    """A scenario that is ready to be played, any number of times."""

    scenario: Scenario
    site: Site
    data: ScenarioData
    formats: dict[int, DeviceFormat]
    """Of the devices that we can play, by row."""
    slots: int
    attached: bool
    """The gateway is not ours, and may remember other motes with these ids."""

    @property
    def sources(self) -> list[Source]:
        """One for each quantity, over all motes."""
        return [each.source for each in self.data.sensed.values()]

    @property
    def exact(self) -> bool:
        """Whether the gateway has the first source's true model, so that its distortion can be checked."""
        source = self.sources[0]
        return (
            isinstance(source, DrawnSource) and source.model is self.data.models[self.site.quantities[0].name]
        )


def set_stage(
    scenario: Scenario,
    folder: Path,
    tables: Mapping[str, Any] | None = None,
    data: ScenarioData | None = None,
) -> Stage:
    """Write gateway.toml and its models into `folder`. `tables` go into the configuration too."""
    path = folder / CONFIG_NAME
    with _errors_named_after(scenario, path):
        data = data or read_data(scenario)
        config = gateway_config(scenario, data.sensed[scenario.quantity_names[0]]) | dict(tables or {})
        for place, (name, model) in enumerate(data.models.items()):
            if model:
                table = config["quantities"][name] if place else config
                table["model"] = f"model-{place}.json" if place else "model.json"
                write_model(model, folder / table["model"])
        path.write_text("\n".join(toml_lines(config)) + "\n", encoding="utf-8")
        return _stage(scenario, load_config(path).site, data, attached=False)


def stage_at(scenario: Scenario, site: Site) -> Stage:
    """The scenario at a site that exists, whose motes, quantities, schedule and hardware replace its own.

    A made-up source gives way to the site's own model, so that its gateway believes the readings.
    """
    sensed = {}
    with _errors_named_after(scenario):
        for quantity in site.quantities:
            own = scenario.of_quantity(quantity.name) if quantity.name in scenario.quantities else scenario
            if own.source.file is None and quantity.members.all() and quantity.model.known.all():
                sensed[quantity.name] = SensedSource(site.motes, DrawnSource(quantity.model))
            else:
                sensed[quantity.name] = read_source(own, site.motes)
        data = ScenarioData(sensed, dict.fromkeys(sensed), read_trace(scenario, site.motes))
        return _stage(scenario, site, data, attached=True)


def _stage(scenario: Scenario, site: Site, data: ScenarioData, *, attached: bool) -> Stage:
    if (readings := len(site.motes) * site.samples_per_slot) > MAX_READINGS:
        raise InputError(
            f"motes times samples_per_slot is {readings:,}; the emulator's limit is {MAX_READINGS:,}"
        )
    slots = scenario.slots or DEFAULT_SLOTS
    if isinstance(source := data.sensed[site.quantities[0].name].source, RecordedSource):
        most = source.slots(site.network.slot_s)
        if (slots := scenario.slots or most) > most:
            raise InputError(
                f"slots: is {slots:,}, but the recording lasts {most:,} from source.first_row on"
            )
    if scenario.firmware.fixed_price and not site.network.overhead_j.all():
        raise InputError("firmware.fixed_price: needs the price, as overhead_j in mote_defaults")
    return Stage(scenario, site, data, _formats(site), slots, attached)


def _formats(site: Site) -> dict[int, DeviceFormat]:
    """Only for devices on the emulator's own topics, so that it never speaks for a real one."""
    formats = {}
    for row, device in site.devices.items():
        with suppress(InputError):
            stack, quantities = device.stack_name or "", list(site.quantity_index)
            ours = device_format(stack, device.profile_name, device.mote, row + 1, quantities)
            keys = ours.configuration()
            if device.topic == (keys.get("topic") or keys["fields"][quantities[0]]["topic"]):
                formats[row] = ours
    return formats


@contextmanager
def _errors_named_after(scenario: Scenario, config: Path | None = None) -> Iterator[None]:
    """The user wrote the scenario, not the configuration that was made from it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{scenario.name}: {str(error).removeprefix(f'{config}: ')}") from None
