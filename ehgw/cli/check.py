"""`ehgw check`."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

from ehgw.files.config import Setup, load_config
from ehgw.gateway.control.command.commands import min_power_w
from ehgw.gateway.ledger import usable
from ehgw.service.broker import mqtt
from ehgw.service.broker.diagnosis import diagnose


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, required=True, metavar="FILE")
    parser.add_argument(
        "--connect", action="store_true", help="also prove the connection, certificate, login and ACL"
    )


def run(args: argparse.Namespace) -> int:
    setup = load_config(args.config)
    mqtt.client_for(setup, "")  # reads the password and the certificates
    site = setup.site
    print(
        f"{args.config} is valid: site {site.name}, {len(site.motes)} motes, "
        f"{site.network.channels} channels, slots of {site.network.slot_s:g} s, {site.strategy}"
    )
    for doubt in _doubts(setup):
        print(f"note: {doubt}", file=sys.stderr)
    if args.connect:
        for step in diagnose(setup):
            print(step, flush=True)
    return 0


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
    if site.window and site.strategy == "ss-eh-plus":
        yield "ss-eh-plus learns its own pace: schedule.window applies only if it falls back to ss-eh"
    if setup.config.mqtt.password_file and not setup.config.mqtt.tls:
        yield "without mqtt.tls, the password travels to the broker unencrypted"
