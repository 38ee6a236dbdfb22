"""`ehgw plan`: solve a planning problem."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ehgw import api
from ehgw.cli.views.plan_plot import draw_plan
from ehgw.cli.views.plan_summary import summary
from ehgw.cli.views.plotting import new_figure, save_figure
from ehgw.cli.views.progress import progress_bar
from ehgw.errors import InputError
from ehgw.planning.paper.window import DEFAULT_WINDOW
from ehgw.planning.strategies import DEFAULT_STRATEGY, STARTS, STRATEGIES


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", type=Path, metavar="PROBLEM", help="a JSON file, as docs/plan-command.md describes")
    add("--strategy", choices=STRATEGIES, default=DEFAULT_STRATEGY, help="default: %(default)s")
    add("--online", action="store_true", help="plan as the daemon does, without knowing future arrivals")
    pace = parser.add_mutually_exclusive_group().add_argument
    pace("--window", type=int, metavar="N", help=f"online: spend over N slots (default: {DEFAULT_WINDOW})")
    pace("--myopic", action="store_true", help="online: spend over all the slots that are left")
    add("--start", choices=STARTS, help=f"where offline jss-eh begins (default: {STARTS[0]})")
    add("--seed", type=int, metavar="N", help="for --start random (default: 0)")
    add("--json", action="store_true", help="print the whole plan as JSON, in place of a summary")
    add("--plot", type=Path, metavar="FILE", help="draw the plan to a .png, .svg or .pdf file")


def run(args: argparse.Namespace) -> int:
    if (args.myopic or args.window is not None) and not args.online:
        raise InputError("--window and --myopic need --online")
    figure = new_figure(args.plot) if args.plot else None  # any fault shows before a long solve
    problem = api.read_problem(args.problem)
    if args.strategy == "fixed" and problem.selection is None:
        raise InputError(f"{args.problem}: selection: missing, and the strategy fixed needs it")
    window = problem.slots if args.myopic else args.window
    with progress_bar(args.strategy) as progress:
        options = {"window": window, "start": args.start, "seed": args.seed}
        plan = api.plan(problem, args.strategy, online=args.online, progress=progress, **options)
    if window and args.strategy == "ss-eh-plus":
        print("ss-eh-plus sets its own pace, so the window played no part", file=sys.stderr)
    title = _title(args)
    print(json.dumps(asdict(plan), default=np.ndarray.tolist) if args.json else summary(title, problem, plan))
    if figure:
        draw_plan(figure, title, problem, plan)
        save_figure(figure, args.plot)
    return 0


def _title(args: argparse.Namespace) -> str:
    if not args.online:
        return f"{args.strategy}, offline"
    if args.strategy == "ss-eh-plus":
        return f"{args.strategy}, online"
    return f"{args.strategy}, online, " + (
        "myopic" if args.myopic else f"window {args.window or DEFAULT_WINDOW}"
    )
