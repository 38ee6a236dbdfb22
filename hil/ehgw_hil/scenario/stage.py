"""Turns a scenario into a gateway's configuration, and loads that as the daemon would."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ehgw.errors import InputError
from ehgw.files.config import load_config
from ehgw.files.model import write_model
from ehgw.gateway.site import Site
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.sources import SensedSource, gateway_model, read_source, read_trace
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
    source: Source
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
        sensed = read_source(scenario)
        config = _config(scenario, sensed) | dict(tables or {})
        if model := gateway_model(scenario, sensed):
            config["model"] = "model.json"
            write_model(model, folder / config["model"])
        path.write_text("\n".join(_toml_lines(config)) + "\n", encoding="utf-8")
        exact = isinstance(sensed.source, DrawnSource) and model is sensed.source.model
        return _stage(scenario, load_config(path).site, sensed.source, exact=exact)


def stage_at(scenario: Scenario, site: Site) -> Stage:
    """The scenario at a site that exists, whose motes, schedule and hardware replace the scenario's.

    A made-up source gives way to the site's own model, so that its gateway believes the readings.
    """
    with _errors_named_after(scenario):
        if scenario.source.file is None and site.model.known.all():
            return _stage(scenario, site, DrawnSource(site.model), attached=True)
        return _stage(scenario, site, read_source(scenario, site.motes).source, attached=True)


def _stage(
    scenario: Scenario, site: Site, source: Source, *, exact: bool = False, attached: bool = False
) -> Stage:
    if (readings := len(site.motes) * site.samples_per_slot) > MAX_READINGS:
        raise InputError(
            f"motes times samples_per_slot is {readings:,}; the emulator's limit is {MAX_READINGS:,}"
        )
    slots = scenario.slots or DEFAULT_SLOTS
    if isinstance(source, RecordedSource):
        most = source.slots(site.network.slot_s)
        if (slots := scenario.slots or most) > most:
            raise InputError(
                f"slots: is {slots:,}, but the recording lasts {most:,} from source.first_row on"
            )
    if scenario.firmware.fixed_price and not site.network.overhead_j.all():
        raise InputError("firmware.fixed_price: needs the price, as overhead_j in mote_defaults")
    return Stage(scenario, site, source, read_trace(scenario, site.motes), slots, exact, attached)


def _config(scenario: Scenario, sensed: SensedSource) -> dict[str, Any]:
    config = scenario.model_dump(
        include={"site", "unit", "schedule", "mote_defaults", "motes"}, exclude_none=True
    )
    if sensed.positions_m is not None:
        for mote, position in zip(sensed.motes, sensed.positions_m.tolist(), strict=True):
            config["motes"].setdefault(mote, {}).setdefault("position", position)
    return config | {"mote_ids": sensed.motes, "state_dir": "state"}


def _toml_lines(table: Mapping[str, Any], heading: str = "") -> Iterator[str]:
    """JSON's strings, numbers and lists are TOML's too, but for a bare DEL."""
    for key, value in table.items():
        if not isinstance(value, dict):
            yield f"{key} = {json.dumps(value, ensure_ascii=False)}".replace("\x7f", "\\u007f")
    for key, value in table.items():
        if isinstance(value, dict):
            inner = f'{heading}."{key}"' if heading else key
            yield f"\n[{inner}]"
            yield from _toml_lines(value, inner)


@contextmanager
def _errors_named_after(scenario: Scenario, config: Path | None = None) -> Iterator[None]:
    """The user wrote the scenario, not the configuration that was made from it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{scenario.name}: {str(error).removeprefix(f'{config}: ')}") from None
