"""Builds a site's quantities: who measures each, its model and its valid range."""

from collections.abc import Mapping, Sequence

import numpy as np

from ehgw.devices import Device
from ehgw.errors import InputError
from ehgw.files.config.tables import Config, QuantityOptions
from ehgw.gateway.site import UNNAMED, Quantity
from ehgw.model.source import SourceModel


def quantity_options(config: Config) -> dict[str, QuantityOptions]:
    """Each quantity's keys. What a site says outside `[quantities]` is meant for the first."""
    options = dict(config.quantities) or {UNNAMED: QuantityOptions()}
    name, first = next(iter(options.items()))
    outside = {
        "unit": config.unit,
        "tolerance": config.tolerance,
        "valid_min": config.mote_defaults.valid_min,
        "valid_max": config.mote_defaults.valid_max,
        "device_class": config.home_assistant.device_class if config.home_assistant else None,
    }
    unset = {key: value for key, value in outside.items() if getattr(first, key) is None}
    return options | {name: first.model_copy(update=unset)}


def build_quantities(
    config: Config, motes: Sequence[str], devices: Mapping[int, Device], models: Mapping[str, SourceModel]
) -> tuple[Quantity, ...]:
    """Raises `InputError`."""
    quantities = []
    for place, (name, options) in enumerate(quantity_options(config).items()):
        members = np.array(
            [row not in devices or name in devices[row].quantities for row in range(len(motes))], bool
        )
        ids = [mote for mote, is_member in zip(motes, members, strict=True) if is_member]
        model = models[name].for_motes(ids) if name in models else SourceModel.unknown(ids)
        limits = np.full((2, len(motes)), [[-np.inf], [np.inf]])
        limits[:, members] = model.valid_range()
        for limit, key in zip(limits, ("valid_min", "valid_max"), strict=True):
            if (shared := getattr(options, key)) is not None:
                limit[:] = shared
            for row, mote in enumerate(motes if place == 0 else ()):
                if (own := getattr(config.motes.get(mote), key, None)) is not None:
                    limit[row] = own
        if config.quantities and (limits[0] >= limits[1]).all() and motes:
            raise InputError(f"quantities.{name}.valid_min: should be below valid_max")
        unit, (low, high) = options.unit or "", limits
        quantities.append(
            Quantity(name, unit, options.device_class, options.tolerance, members, model, low, high)
        )
    return tuple(quantities)
