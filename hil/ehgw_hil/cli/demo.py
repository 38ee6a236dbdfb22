"""`ehgw-hil demo`."""

import argparse
import contextlib

from rich.text import Text

from ehgw.cli.views.progress import progress_bar
from ehgw_hil.cli import scenario_flags
from ehgw_hil.comparison import Contest, compare
from ehgw_hil.live.own_site import OwnSite, own_site, stop_on_signals
from ehgw_hil.live.rehearsal import Rehearsal
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.rivals import with_rivals
from ehgw_hil.simulation import simulated_stage
from ehgw_hil.views import style
from ehgw_hil.views.comparison import print_ranking
from ehgw_hil.views.dashboard import watching
from ehgw_hil.views.summary import print_summary

_COMPARED = ("ss-eh-plus", "ss-eh")


def configure(parser: argparse.ArgumentParser) -> None:
    scenario_flags.add_flags(parser, default="mixed")
    parser.add_argument("--keep", action="store_true", help="after the summary, run on until Ctrl-C")


def run(args: argparse.Namespace) -> int:
    scenario = scenario_flags.scenario(args)
    stop_on_signals()
    with own_site(scenario, page=True) as own:
        rehearsal = own.rehearse()
        _introduce(own)
        with watching(rehearsal.trial) as show:
            rehearsal.play(show)
        tally = rehearsal.trial.tally()
        with rehearsal.playing_on() if args.keep else contextlib.nullcontext():
            print_summary(with_rivals(tally, own.stage))
            _compare(own.stage)
        if args.keep:
            _keep(own, rehearsal)
    return 1 if tally.broken else 0


def _introduce(own: OwnSite) -> None:
    site = own.stage.site
    lived, taken = (
        style.duration(own.stage.slots * each_s) for each_s in (site.network.slot_s, site.period_s)
    )
    table = style.plain_table("", "", left=2)
    table.show_header = False
    table.add_row("Gateway", f"the real daemon (process {own.daemon.pid})")
    table.add_row("Broker", f"{own.broker.name} on {own.connection.address}")
    table.add_row("Motes", f"{len(site.motes):,}, emulated; they live through {lived} in {taken}")
    if stacks := dict.fromkeys(device.stack_name or "" for device in site.devices.values()):
        table.add_row("Stacks", ", ".join(stacks))
    if own.stage.exact:
        table.add_row("Field", "made up; the gateway is given its true model")
    table.add_row("Status page", Text(str(own.page), f"underline {style.OURS}"))
    style.print_parts(Text.assemble(("ehgw demo. ", "bold"), own.stage.scenario.about), table)


def _compare(stage: Stage) -> None:
    if stage.site.devices:
        return
    with progress_bar("Comparing") as progress:
        runs = compare(simulated_stage(stage.scenario, stage.data), Contest(_COMPARED), progress)
    print_ranking(
        Text("The same draws again in simulated time, under other planners and controls", "bold"), runs
    )


def _keep(own: OwnSite, rehearsal: Rehearsal) -> None:
    with contextlib.suppress(KeyboardInterrupt):
        style.print_parts(Text(f"Still running at {own.page} until Ctrl-C."))
        for _ in rehearsal.slots():
            pass
