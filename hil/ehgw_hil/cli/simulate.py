"""`ehgw-hil simulate`."""

import argparse

from ehgw.cli.views.progress import progress_bar
from ehgw_hil.cli import scenario_flags
from ehgw_hil.simulation import simulate, simulated_stage
from ehgw_hil.views.summary import print_summary


def configure(parser: argparse.ArgumentParser) -> None:
    scenario_flags.add_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    stage = simulated_stage(scenario_flags.scenario(args))
    with progress_bar(f"Simulating {stage.slots:,} slots") as progress:
        summary = simulate(stage, progress).summary()
    print_summary(summary, as_json=args.json)
    return 1 if summary.broken else 0
