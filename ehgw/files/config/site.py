"""Builds the site that a configuration and its models describe."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ehgw.errors import InputError
from ehgw.files.config.devices import build_devices
from ehgw.files.config.quantities import build_quantities, quantity_options
from ehgw.files.config.tables import Config
from ehgw.gateway.site import Control, Site
from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.prior import MAX_DENSE_MOTES
from ehgw.model.source import SourceModel

DOWNLINKS_PER_DAY = 4.0


def build_site(
    config: Config, model: SourceModel | None, models: Mapping[str, SourceModel] | None = None
) -> Site:
    """`models` are by quantity. `model` is the first quantity's, unless `models` has one for it."""
    names = list(quantity_options(config))
    given = ({names[0]: model} if model else {}) | dict(models or {})
    motes, schedule = _motes(config, list(given.values())), config.schedule
    column, control = partial(_column, config, motes), [_control(config, mote) for mote in motes]
    least_s, most_s = column("min_interval_s", 0.0), column("max_interval_s", np.inf)
    devices = build_devices(
        motes,
        config.motes,
        config.mote_defaults,
        catalogue=config,
        quantities=names,
        brokers=config.brokers,
        interval_s={
            motes[row]: (least_s[row], most_s[row])
            for row, each in enumerate(control)
            if each is Control.INTERVAL
        },
    )
    if Control.COMMAND in control and not schedule.channels:
        commanded = motes[control.index(Control.COMMAND)]
        raise InputError(
            f"schedule.channels: missing; a site with a commanded mote, such as {commanded}, needs it"
        )
    labels = {mote: name for each in given.values() for mote, name in each.names.items()}
    labels |= {mote: options.name for mote, options in config.motes.items() if options.name}
    site = Site(
        name=config.site,
        motes=motes,
        names=tuple(labels.get(mote, mote) for mote in motes),
        quantities=build_quantities(config, motes, devices, given),
        network=Network(
            channels=min(schedule.channels or 0, len(motes)),
            slot_s=schedule.slot_s,
            capacity_j=column("capacity_j", np.inf),
            max_power_w=column("max_power_w", np.inf),
            overhead_j=column("overhead_j", 0.0),
            idle_w=column("idle_w", 0.0),
        ),
        samples_per_slot=schedule.samples_per_slot,
        strategy=schedule.strategy,
        window=schedule.window,
        speedup=schedule.speedup,
        uplinks_per_hour=schedule.uplinks_per_hour,
        control=np.array(control, np.int64),
        on_change=column("on_change", 0.0) > 0,
        channel_gain=column("channel_gain", np.nan),
        capacitance_f=column("capacitance_f", np.nan),
        cutoff_v=column("cutoff_v", np.nan),
        sense_j=column("sense_j", 0.0),
        report_j=column("report_j", 0.0),
        listen_w=column("listen_w", 0.0),
        min_interval_s=least_s,
        max_interval_s=most_s,
        downlinks_per_day=np.where(
            np.equal(control, Control.RULE),
            column("downlinks_per_day", np.inf),
            column("downlinks_per_day", DOWNLINKS_PER_DAY),
        ),
        devices=devices,
        names_quantities=bool(config.quantities),
    )
    _check_motes(config, site)
    _check_strategy(site)
    return site


def _motes(config: Config, models: Sequence[SourceModel]) -> tuple[str, ...]:
    """`mote_ids`, or else the models' motes, or else every table's; then the devices not among them."""
    listed = config.mote_ids
    if listed is None:
        listed = list(dict.fromkeys(mote for model in models for mote in model.motes)) or list(config.motes)
        if not listed:
            raise InputError(
                'model: missing; name a model file, or list the motes as mote_ids = ["m01", "m02"]'
            )
    for mote, times in Counter(listed).most_common(1):
        if times > 1:
            raise InputError(f"mote_ids: {mote!r} stands {times} times")
    known = set(listed)
    others = [mote for mote in config.motes if mote not in known]
    if listed and (strangers := sorted(mote for mote in others if not config.motes[mote].is_device)):
        model = config.model or "the models"
        where = "mote_ids" if config.mote_ids else f"{model}; to add it, list every mote in mote_ids"
        raise InputError(f"motes.{strangers[0]}: no such mote in {where}")
    return (*listed, *others)


def _column(config: Config, motes: Sequence[str], key: str, otherwise: float) -> Floats:
    """Each mote's own value of a key, or else the defaults', or else `otherwise`."""
    shared = getattr(config.mote_defaults, key)
    shared = otherwise if shared is None else shared
    owns = (getattr(config.motes.get(mote), key, None) for mote in motes)
    return np.array([shared if own is None else own for own in owns], np.float64)


def _control(config: Config, mote: str) -> Control:
    options, shared = config.motes.get(mote), config.mote_defaults.control
    own = options.control if options else None
    if not options or not options.is_device:
        return Control[(own or shared or "command").upper()]
    if own in ("command", "rule"):
        raise InputError(f'motes.{mote}.control: should be "interval" or "none" for a mote with a topic')
    return Control.INTERVAL if (own or shared) == "interval" else Control.NONE


def _check_motes(config: Config, site: Site) -> None:
    network, first = site.network, site.quantities[0]
    faults = {
        "channel_gain: missing": np.isnan(site.channel_gain) & site.commanded,
        "cutoff_v: goes with capacitance_f": np.isnan(site.capacitance_f) != np.isnan(site.cutoff_v),
        "valid_min: should be below valid_max": first.valid_min >= first.valid_max,
        "overhead_j: should be below capacity_j": network.overhead_j >= network.capacity_j,
        "sense_j: with overhead_j, should be below capacity_j": network.overhead_j + site.sense_j
        >= network.capacity_j,
        "min_interval_s: should not be above max_interval_s": site.min_interval_s > site.max_interval_s,
        'on_change: needs control = "none" or "interval"': site.on_change & (site.control < Control.INTERVAL),
    }
    for fault, found in faults.items():
        if found.any():
            mote = site.motes[int(found.argmax())]
            table = f"motes.{mote}" if mote in config.motes and not found.all() else "mote_defaults"
            raise InputError(f"{table}.{fault} (mote {mote})")


def _check_strategy(site: Site) -> None:
    """The paper's iterative strategies need a covariance between every two motes."""
    by_mote = len(site.quantities) > 1 or site.quantities[0].model.dynamics is not None
    if (
        site.strategy in ("jss-eh", "ss")
        and site.commanded.any()
        and by_mote
        and len(site.motes) > MAX_DENSE_MOTES
    ):
        raise InputError(
            f"schedule.strategy: {site.strategy} takes at most {MAX_DENSE_MOTES:,} motes with memory; "
            "use ss-eh-plus or ss-eh, or fit the model with --memoryless"
        )
