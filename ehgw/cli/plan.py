"""`ehgw plan`: solve a planning problem."""

import argparse
import json
import time
from pathlib import Path

from ehgw.files.problem import read_problem
from ehgw.planning.distortion import distortion
from ehgw.planning.online import run_online
from ehgw.planning.strategies import DEFAULT_STRATEGY, ONLINE_STRATEGIES, make_policy


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path)
    parser.add_argument("--strategy", choices=ONLINE_STRATEGIES, default=DEFAULT_STRATEGY)
    parser.add_argument("--online", action="store_true", required=True)
    parser.add_argument("--window", type=int)
    parser.add_argument("--json", action="store_true", required=True)


def run(args: argparse.Namespace) -> int:
    problem = read_problem(args.problem)
    policy = make_policy(args.strategy, problem.network, args.window)
    started_s = time.perf_counter()
    power_w = run_online(problem, policy)
    solve_s = time.perf_counter() - started_s
    answer = {
        "strategy": args.strategy,
        "power_w": power_w.tolist(),
        "distortion": distortion(problem, power_w).tolist(),
        "lower_bound": None,
        "solve_s": solve_s,
    }
    print(json.dumps(answer))
    return 0
