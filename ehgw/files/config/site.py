"""Builds the site that a configuration and its model describe."""

from collections import Counter

import numpy as np

from ehgw.errors import InputError
from ehgw.files.config.tables import Config
from ehgw.gateway.site import Site
from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.source import SourceModel


def build_site(config: Config, model: SourceModel | None) -> Site:
    model = _site_model(config, model)
    motes, schedule = model.motes, config.schedule

    def column(key: str, otherwise: float | Floats) -> Floats:
        shared = getattr(config.mote_defaults, key)
        values = np.full(len(motes), otherwise if shared is None else shared, dtype=np.float64)
        for i, mote in enumerate(motes):
            if (own := getattr(config.motes.get(mote), key, None)) is not None:
                values[i] = own
        return values

    low, high = model.valid_range()
    network = Network(
        channels=min(schedule.channels, len(motes)),
        slot_s=schedule.slot_s,
        capacity_j=column("capacity_j", np.inf),
        max_power_w=column("max_power_w", np.inf),
        overhead_j=column("overhead_j", 0.0),
        idle_w=column("idle_w", 0.0),
    )
    site = Site(
        name=config.site,
        model=model,
        network=network,
        samples_per_slot=schedule.samples_per_slot,
        strategy=schedule.strategy,
        window=schedule.window,
        speedup=schedule.speedup,
        channel_gain=column("channel_gain", np.nan),
        capacitance_f=column("capacitance_f", np.nan),
        cutoff_v=column("cutoff_v", np.nan),
        valid_min=column("valid_min", low),
        valid_max=column("valid_max", high),
    )
    _check_motes(config, site)
    return site


def _site_model(config: Config, model: SourceModel | None) -> SourceModel:
    motes = config.mote_ids or (model.motes if model else list(config.motes))
    if not motes:
        raise InputError('model: missing; name a model file, or list the motes as mote_ids = ["m01", "m02"]')
    mote, times = Counter(motes).most_common(1)[0]
    if times > 1:
        raise InputError(f"mote_ids: {mote!r} stands {times} times")
    if strangers := sorted(config.motes.keys() - set(motes)):
        where = "mote_ids" if config.mote_ids else f"{config.model}; to add it, list every mote in mote_ids"
        raise InputError(f"motes.{strangers[0]}: no such mote in {where}")
    return model.for_motes(motes) if model else SourceModel.unknown(motes)


def _check_motes(config: Config, site: Site) -> None:
    faults = {
        "channel_gain: missing": np.isnan(site.channel_gain),
        "cutoff_v: goes with capacitance_f": np.isnan(site.capacitance_f) != np.isnan(site.cutoff_v),
        "valid_min: should be below valid_max": site.valid_min >= site.valid_max,
        "overhead_j: should be below capacity_j": site.network.overhead_j >= site.network.capacity_j,
    }
    for fault, found in faults.items():
        if found.any():
            mote = site.motes[int(found.argmax())]
            table = f"motes.{mote}" if mote in config.motes and not found.all() else "mote_defaults"
            raise InputError(f"{table}.{fault} (mote {mote})")
