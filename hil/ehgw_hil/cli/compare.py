"""`ehgw-hil compare`."""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ehgw.cli.views.plotting import new_figure
from ehgw.cli.views.progress import progress_bar
from ehgw.planning.strategies import ONLINE_STRATEGIES
from ehgw_hil.cli import scenario_flags
from ehgw_hil.comparison import SWEEPS, Comparison, Contest, Sweep, compare, sweep
from ehgw_hil.scenario.controls import CONTROLS
from ehgw_hil.scenario.loading import parse_value
from ehgw_hil.simulation import simulated_stage
from ehgw_hil.views.comparison import print_ranking, print_sweep
from ehgw_hil.views.style import print_json
from ehgw_hil.views.summary import heading


def configure(parser: argparse.ArgumentParser) -> None:
    scenario_flags.add_flags(parser)
    parser.add_argument(
        "--strategies",
        type=partial(_names, ONLINE_STRATEGIES),
        default=list(ONLINE_STRATEGIES),
        metavar="NAME,NAME",
        help=f"for commanded motes (default: {','.join(ONLINE_STRATEGIES)})",
    )
    parser.add_argument(
        "--controls",
        type=partial(_names, CONTROLS),
        metavar="NAME,NAME",
        help=f"put every mote under each of these too (default, given costs: {','.join(CONTROLS)})",
    )
    parser.add_argument(
        "--sweep",
        type=_sweep,
        metavar="NAME=A,B,C",
        help=f"repeat for these values of {', '.join(SWEEPS)}, or a key such as radio.loss",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the result (needs the extra 'plot')")
    parser.add_argument("--json", action="store_true", help="print every run's summary as JSON")


def run(args: argparse.Namespace) -> int:
    scenario, contest = scenario_flags.scenario(args), Contest(args.strategies, args.controls)
    sheet = new_figure(args.plot) if args.plot else None  # fails now, and not after minutes of simulating
    result: Comparison | Sweep
    with progress_bar("Simulating") as progress:
        if args.sweep:
            name, values = args.sweep
            result = sweep(scenario, contest, name, values, progress)
        else:
            result = compare(simulated_stage(scenario), contest, progress)
    if args.json:
        print_json(_as_data(result))
    elif isinstance(result, Sweep):
        print_sweep(result)
    else:
        print_ranking(heading(result.first), result)
    if sheet:
        from ehgw_hil.views.plot import save_plot

        save_plot(result, sheet, args.plot)
    comparisons = result.comparisons if isinstance(result, Sweep) else [result]
    return int(any(summary.broken for comparison in comparisons for summary in comparison.runs.values()))


def _as_data(result: Comparison | Sweep) -> list[dict[str, object]]:
    if isinstance(result, Comparison):
        return [{"run": name} | asdict(summary) for name, summary in result.runs.items()]
    return [
        {"swept": {result.key: value}} | run
        for value, comparison in zip(result.values, result.comparisons, strict=True)
        for run in _as_data(comparison)
    ]


def _names(known: Sequence[str], text: str) -> list[str]:
    names = list(dict.fromkeys(name.strip() for name in text.split(",")))
    if strangers := [name for name in names if name not in known]:
        raise argparse.ArgumentTypeError(f"{strangers[0]!r} is none of {', '.join(known)}")
    return names


def _sweep(text: str) -> tuple[str, list[float]]:
    name, listed = scenario_flags.assignment(text)
    values = [parse_value(value) for value in listed.split(",")]
    if not all(type(value) in (int, float) for value in values):
        raise argparse.ArgumentTypeError(f"should be numbers with commas between them, found {listed!r}")
    return name, sorted(set(values))
