"""Turns a scenario into a gateway's configuration, and loads that as the daemon would."""

from collections.abc import Iterator, Mapping, Sequence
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
from ehgw_hil.scenario.sources import gateway_model, read_source, read_sources, read_trace
from ehgw_hil.stacks import device_format
from ehgw_hil.stacks.format import DeviceFormat
from ehgw_hil.world.harvest import HarvestTrace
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
    sources: tuple[Source, ...]
    """One for each quantity, over all motes."""
    formats: dict[int, DeviceFormat]
    """Of the devices that we can play, by row."""
    trace: HarvestTrace | None
    slots: int
    exact: bool
    """The gateway has the source's true model, so its distortion can be held against the truth."""
    attached: bool
    """The gateway is not ours, and may remember other motes with these ids."""


def set_stage(scenario: Scenario, folder: Path, tables: Mapping[str, Any] | None = None) -> Stage:
    """Write gateway.toml and its model into `folder`. `tables` go into the configuration too."""
    path = folder / CONFIG_NAME
    with _errors_named_after(scenario, path):
        sensed = read_sources(scenario)
        first = sensed[scenario.quantity_names[0]]
        config, exact = gateway_config(scenario, first) | dict(tables or {}), False
        for place, (name, each) in enumerate(sensed.items()):
            if model := gateway_model(scenario.of_quantity(name), each):
                table = config["quantities"][name] if place else config
                table["model"] = f"model-{place}.json" if place else "model.json"
                write_model(model, folder / table["model"])
                exact |= each is first and isinstance(each.source, DrawnSource) and model is each.source.model
        path.write_text("\n".join(toml_lines(config)) + "\n", encoding="utf-8")
        sources = [each.source for each in sensed.values()]
        return _stage(scenario, load_config(path).site, sources, exact=exact)


def stage_at(scenario: Scenario, site: Site) -> Stage:
    """The scenario at a site that exists, whose motes, quantities, schedule and hardware replace its own.

    A made-up source gives way to the site's own model, so that its gateway believes the readings.
    """
    sources: list[Source] = []
    with _errors_named_after(scenario):
        for quantity in site.quantities:
            own = scenario.of_quantity(quantity.name) if quantity.name in scenario.quantities else scenario
            if own.source.file is None and quantity.members.all() and quantity.model.known.all():
                sources.append(DrawnSource(quantity.model))
            else:
                sources.append(read_source(own, site.motes).source)
        return _stage(scenario, site, sources, attached=True)


def _stage(
    scenario: Scenario, site: Site, sources: Sequence[Source], *, exact: bool = False, attached: bool = False
) -> Stage:
    if (readings := len(site.motes) * site.samples_per_slot) > MAX_READINGS:
        raise InputError(
            f"motes times samples_per_slot is {readings:,}; the emulator's limit is {MAX_READINGS:,}"
        )
    slots = scenario.slots or DEFAULT_SLOTS
    if isinstance(source := sources[0], RecordedSource):
        most = source.slots(site.network.slot_s)
        if (slots := scenario.slots or most) > most:
            raise InputError(
                f"slots: is {slots:,}, but the recording lasts {most:,} from source.first_row on"
            )
    if scenario.firmware.fixed_price and not site.network.overhead_j.all():
        raise InputError("firmware.fixed_price: needs the price, as overhead_j in mote_defaults")
    trace = read_trace(scenario, site.motes)
    return Stage(scenario, site, tuple(sources), _formats(site), trace, slots, exact, attached)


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
