"""`ehgw check`."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ehgw.cli.flags.config import add_config, config_path
from ehgw.files.config import Setup, load_config
from ehgw.gateway.control.command.commands import min_power_w
from ehgw.gateway.ledger import usable
from ehgw.gateway.site import Control, Site
from ehgw.service.broker import mqtt
from ehgw.service.broker.diagnosis import diagnose
from ehgw.service.home_assistant import classes
from ehgw.service.words.numbers import plural


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--connect", action="store_true", help="also prove the connection, certificate, login and ACL")
    add("--no-secrets", action="store_true", help="do not open the password, certificates and key")


def run(args: argparse.Namespace) -> int:
    setup = load_config(config_path(args))
    if not args.no_secrets:
        mqtt.endpoints(setup)  # reads them
    print(f"{setup.path} is valid: {_summary(setup.site)}")
    for doubt in _doubts(setup):
        print(f"note: {doubt}", file=sys.stderr)
    if args.connect:
        for step in diagnose(setup):
            print(step, flush=True)
    return 0


def _summary(site: Site) -> str:
    counts = Counter(Control(each).name.lower() for each in site.control.tolist())
    parts = [f"site {site.name}", plural(len(site.motes), "mote")]
    if not site.commanded.all():
        parts[-1] += f" (control: {', '.join(f'{count} {name}' for name, count in counts.items())})"
    if site.names_quantities:
        parts.append(f"measuring {' and '.join(site.quantity_index)}")
    slots = f"slots of {site.network.slot_s:g} s"
    parts += [f"{site.network.channels} channels", slots, site.strategy] if site.commanded.any() else [slots]
    return ", ".join(parts)


def _doubts(setup: Setup) -> Iterator[str]:
    """What is allowed, but probably not meant."""
    site, network = setup.site, usable(setup.site)
    mute = network.affordable_w(network.capacity_j) < min_power_w(site, site.channel_gain)
    mute &= site.commanded
    if mute.any():
        yield (
            f"{mute.sum()} motes, such as {site.motes[int(mute.argmax())]}, can never afford a frame that "
            "carries anything; see channel_gain, max_power_w, capacity_j and idle_w"
        )
    for quantity in site.quantities:
        if site.motes and not quantity.members.any():
            yield f"no mote measures {quantity.name}: no device names it in its fields"
    if site.uplinks_per_hour and not np.isin(site.control, (Control.RULE, Control.INTERVAL)).any():
        yield 'schedule.uplinks_per_hour has no effect: no mote has control = "rule" or "interval"'
    yield from classes.warnings(setup)
    if site.window and site.strategy == "ss-eh-plus":
        yield "ss-eh-plus learns its own pace: schedule.window applies only if it falls back to ss-eh"
    if setup.config.mqtt.password_file and not setup.config.mqtt.tls:
        yield "without mqtt.tls, the password travels to the broker unencrypted"
