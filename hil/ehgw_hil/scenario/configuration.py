"""The gateway's configuration for a scenario: groups dealt out, presets filled in and devices addressed."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ehgw.errors import InputError
from ehgw_hil.scenario.radios import radio_presets
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.sources import SensedSource
from ehgw_hil.stacks import device_format

_TOKEN_SHARE = 1e-3
"""Of a fixed price: what the commanded power may add to it in the gateway's books."""
_TOKEN_SNR = 1e9
"""At that power: 15 bits a sample."""
_ADDRESS_KEYS = ("topic", "match", "fields", "broker", "downlink_topic")


def gateway_config(scenario: Scenario, sensed: SensedSource) -> dict[str, Any]:
    """The tables of gateway.toml, without any model."""
    keys = {"site", "unit", "tolerance", "refit", "schedule", "mote_defaults", "motes", "quantities"}
    config = scenario.model_dump(include=keys, exclude_none=True)
    for table in config["quantities"].values():
        table.pop("source", None)
        table.pop("model", None)
    if preset := scenario.radio.preset:
        defaults = config["mote_defaults"] = radio_presets()[preset].costs | config["mote_defaults"]
        config["mote_defaults"] = token_power(defaults["overhead_j"], scenario.schedule.slot_s) | defaults
    positions_m = [] if sensed.positions_m is None else sensed.positions_m.tolist()
    for row, (mote, group) in enumerate(zip(sensed.motes, _deal(scenario), strict=False)):
        own = group | config["motes"].get(mote, {})
        own = ({"position": positions_m[row]} if positions_m else {}) | own
        try:
            own |= _address(scenario, mote, row, config["mote_defaults"] | own)
        except InputError as error:
            raise InputError(f"motes.{mote}.{error}") from None
        if own:
            config["motes"][mote] = own
    return config | {"mote_ids": sensed.motes, "state_dir": "state"}


def token_power(overhead_j: float, slot_s: float) -> dict[str, float]:
    """The keys that let a mote be commanded whose packets have a fixed price."""
    power_w = _TOKEN_SHARE * overhead_j / slot_s
    return {"max_power_w": power_w, "channel_gain": _TOKEN_SNR / power_w} if power_w else {}


def _deal(scenario: Scenario) -> Iterator[dict[str, Any]]:
    """Each mote's group in turn, mixed so that any number of motes has about the right shares."""
    groups = [each.model_dump(exclude={"share"}, exclude_none=True) for each in scenario.groups.values()]
    shares = [each.share for each in scenario.groups.values()]
    groups, shares = [*groups, {}], [*shares, 1 - sum(shares)]
    owed = [0.0] * len(shares)
    while True:
        owed = [debt + share for debt, share in zip(owed, shares, strict=True)]
        chosen = owed.index(max(owed))
        owed[chosen] -= 1
        yield groups[chosen]


def _address(scenario: Scenario, mote: str, row: int, options: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that read a mote with a `stack`."""
    if key := next((key for key in _ADDRESS_KEYS if key in options), None):
        raise InputError(f"{key}: the emulator chooses its devices' topics and fields; name only the stack")
    if "stack" not in options:
        return {}
    quantities = scenario.quantity_names
    return device_format(options["stack"], options.get("profile"), mote, row + 1, quantities).configuration()


def toml_lines(table: Mapping[str, Any], heading: Sequence[str] = ()) -> Iterator[str]:
    """JSON's strings, numbers and lists are TOML's too, but for a bare DEL."""
    for key, value in table.items():
        if not isinstance(value, dict):
            yield f'"{key}" = {json.dumps(value, ensure_ascii=False)}'.replace("\x7f", "\\u007f")
    for key, value in table.items():
        if isinstance(value, dict):
            inner = [*heading, f'"{key}"']
            yield f"\n[{'.'.join(inner)}]"
            yield from toml_lines(value, inner)
