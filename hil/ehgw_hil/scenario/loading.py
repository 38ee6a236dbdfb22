"""Finds a scenario by its name or path, and changes its keys."""

import contextlib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ehgw.errors import InputError
from ehgw.files.document import read_toml, validate
from ehgw_hil.scenario.schema import MEMORYLESS, NO_MODEL, Scenario

_SHIPPED = Path(__file__).with_name("shipped")


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_scenario(name: str, changes: Mapping[str, object] | None = None) -> Scenario:
    """`name` is a shipped scenario or a file. Paths in a file are relative to it; in `changes`, not."""
    path = _SHIPPED / f"{name}.toml" if name in shipped_names() else Path(name)
    if not path.suffix and len(name) < 256 and not path.exists():
        raise InputError(f"{name}: no such file or scenario; those shipped are {', '.join(shipped_names())}")
    scenario = read_toml(path, Scenario)
    files = {
        "model": scenario.model,
        "source.file": scenario.source.file,
        "harvest.file": scenario.harvest.file,
    }
    for quantity, table in scenario.quantities.items():
        files[f"quantities.{quantity}.model"] = table.model
        files[f"quantities.{quantity}.source.file"] = table.source.file if table.source else None
    anchored = {
        key: str(path.parent / file)
        for key, file in files.items()
        if file not in (None, NO_MODEL, MEMORYLESS)
    }
    return changed(scenario, {"name": scenario.name or name} | anchored | dict(changes or {}))


def changed(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """The scenario with new values for dotted keys, such as `radio.loss`."""
    data: dict[str, Any] = {"name": scenario.name} | scenario.model_dump(exclude_unset=True)
    for key, value in changes.items():
        table, (*steps, last) = data, _steps(key)
        for step in steps:
            if not isinstance(table.setdefault(step, {}), dict):
                raise InputError(f"{data['name']}: {key}: {step} is no table")
            table = table[step]
        table[last] = value
    return validate(Scenario, data, str(data["name"]))


def parse_value(text: str) -> Any:
    """A TOML value as typed on a command line, where a word needs no quotes."""
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    return text


def _steps(key: str) -> list[str]:
    """A mote's id may hold dots itself."""
    table, *rest = key.split(".")
    return [table, ".".join(rest[:-1]), rest[-1]] if table == "motes" and len(rest) > 1 else [table, *rest]
