"""`ehgw-hil demo`."""

import argparse
import contextlib

from rich.text import Text

from ehgw.cli.views.progress import progress_bar
from ehgw_hil.cli import scenario_flags
from ehgw_hil.comparison import compare
from ehgw_hil.live.rehearsal import Rehearsal
from ehgw_hil.live.rig import Rig, own_rig, stop_on_signals
from ehgw_hil.scenario.schema import Scenario
from ehgw_hil.views import style
from ehgw_hil.views.comparison import print_ranking
from ehgw_hil.views.dashboard import watching
from ehgw_hil.views.summary import print_summary

_COMPARED = ("ss-eh-plus", "ss-eh")


def configure(parser: argparse.ArgumentParser) -> None:
    scenario_flags.add_flags(parser, default="greenhouse")
    parser.add_argument("--keep", action="store_true", help="after the summary, run on until Ctrl-C")


def run(args: argparse.Namespace) -> int:
    scenario = scenario_flags.scenario(args)
    stop_on_signals()
    with own_rig(scenario, page=True) as rig:
        rehearsal = rig.rehearse()
        _introduce(rig)
        with watching(rehearsal.trial) as show:
            rehearsal.play(show)
        summary = rehearsal.trial.summary()
        print_summary(summary)
        _compare(scenario)
        if args.keep:
            _keep(rig, rehearsal)
    return 1 if summary.broken else 0


def _introduce(rig: Rig) -> None:
    site = rig.stage.site
    lived, taken = (
        style.duration(rig.stage.slots * each_s) for each_s in (site.network.slot_s, site.period_s)
    )
    table = style.plain_table("", "", left=2)
    table.show_header = False
    table.add_row("Gateway", f"the real daemon (process {rig.daemon.pid}), planning with {site.strategy}")
    table.add_row("Broker", f"{rig.broker.name} on {rig.connection.address}")
    table.add_row("Motes", f"{len(site.motes):,}, emulated; they live through {lived} in {taken}")
    if rig.stage.exact:
        table.add_row("Field", "made up; the gateway is given its true model")
    table.add_row("Status page", Text(str(rig.page), f"underline {style.OURS}"))
    style.print_parts(Text.assemble(("ehgw demo. ", "bold"), rig.stage.scenario.about), table)


def _compare(scenario: Scenario) -> None:
    with progress_bar("Comparing strategies") as progress:
        runs = compare(scenario, _COMPARED, progress)
    print_ranking(Text("The same draws again, in simulated time, with the paper's planner too", "bold"), runs)


def _keep(rig: Rig, rehearsal: Rehearsal) -> None:
    with contextlib.suppress(KeyboardInterrupt):
        style.print_parts(Text(f"Still running at {rig.page} until Ctrl-C."))
        for _ in rehearsal.slots():
            pass
