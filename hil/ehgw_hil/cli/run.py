"""`ehgw-hil run`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ehgw.errors import InputError
from ehgw.files.config import load_config
from ehgw.files.history.words import count
from ehgw.files.text import check_writable
from ehgw_hil.cli import scenario_flags
from ehgw_hil.junit import Check, write_junit
from ehgw_hil.live.connection import MotesConnection
from ehgw_hil.live.own_site import own_site, stop_on_signals
from ehgw_hil.live.rehearsal import Rehearsal
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.scenario.stage import Stage, stage_at
from ehgw_hil.scoring.invariants import Invariant
from ehgw_hil.views.dashboard import watching
from ehgw_hil.views.style import console, duration
from ehgw_hil.views.summary import print_summary


def configure(parser: argparse.ArgumentParser) -> None:
    scenario_flags.add_flags(parser)
    parser.add_argument(
        "--attach",
        type=Path,
        metavar="CONFIG",
        help="start no broker or gateway, and join the running ones that this configuration describes",
    )
    parser.add_argument(
        "--real",
        type=lambda text: text.split(","),
        action="extend",
        default=[],
        metavar="ID,ID",
        help="with --attach: leave these motes to real boards",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.add_argument(
        "--junit", type=Path, metavar="FILE", help="write each invariant's result as JUnit XML"
    )


def run(args: argparse.Namespace) -> int:
    if args.real and not args.attach:
        raise InputError("--real needs --attach: boards cannot reach a broker that we start on loopback")
    if args.junit:
        check_writable(args.junit)
    scenario = scenario_flags.scenario(args)
    stop_on_signals()
    with _attached(scenario, args.attach, args.real) if args.attach else _own(scenario) as rehearsal:
        with watching(rehearsal.trial) as show:
            rehearsal.play(show)
        if args.attach:
            rehearsal.trial.require_deliveries()
    summary = rehearsal.trial.summary()
    print_summary(summary, as_json=args.json)
    if args.junit:
        rules = [rule for rule in Invariant if args.attach or rule != Invariant.DELIVERY]
        checks = [Check(rule.value, summary.broken.get(rule)) for rule in rules]
        write_junit(args.junit, f"ehgw-hil run {scenario.name}", checks)
    return 1 if summary.broken else 0


@contextmanager
def _own(scenario: Scenario) -> Iterator[Rehearsal]:
    with own_site(scenario) as site:
        _announce(site.stage, site.connection)
        yield site.rehearse()


@contextmanager
def _attached(scenario: Scenario, config: Path, real_motes: list[str]) -> Iterator[Rehearsal]:
    setup = load_config(config)
    if strangers := [mote for mote in real_motes if mote not in setup.site.index]:
        raise InputError(f"--real: {config} has no mote {strangers[0]!r}")
    stage = stage_at(scenario, setup.site)
    with MotesConnection(setup.config.mqtt, config.parent, stage) as connection:
        _announce(stage, connection)
        yield Rehearsal(stage, connection, real_motes)


def _announce(stage: Stage, connection: MotesConnection) -> None:
    length = f"{count(stage.slots, 'slot')} will take {duration(stage.slots * stage.site.period_s)}"
    console(stderr=True).print(
        f"Joining {stage.site.name} at {connection.address} at its next slot; {length}."
    )
