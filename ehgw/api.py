"""The public Python API: what `ehgw plan` and `ehgw fill` do, on arrays. See docs/plan-command.md."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ehgw.errors import EhgwError, InputError
from ehgw.files import problem as problem_file
from ehgw.model.arrays import Floats
from ehgw.planning.online import run_online
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, stage, unwatched
from ehgw.planning.solvers.distortion import distortion
from ehgw.planning.strategies import DEFAULT_STRATEGY, ONLINE_STRATEGIES, STARTS, STRATEGIES, make_policy

__all__ = [
    "STRATEGIES",
    "EhgwError",
    "Filled",
    "InputError",
    "Plan",
    "Problem",
    "fill",
    "make_problem",
    "plan",
    "read_problem",
]

_SOLVE_SHARE = 0.7
"""About how much of an offline plan's time goes to its powers; the rest goes to the bound."""
_STEP_S = 1e-4, 1e9
_UNIX_S = -1e10, 1e11
"""Past this, a time is in milliseconds or less."""


@dataclass(frozen=True, eq=False)
class Plan:
    strategy: str
    power_w: Floats
    """Slots x motes; exactly 0 where a mote does not transmit."""
    distortion: Floats
    """One for each slot."""
    lower_bound: float | None
    """No plan on the problem's channels has a smaller sum of distortions. None for an online plan."""
    solve_s: float
    """The time taken to find `power_w`."""
    gap: float | None
    """The paper's offline strategies: no powers for the same selection are better by more than this share."""
    history: Floats | None
    """Offline `jss-eh`: the relaxed problem's sum of distortions at the start and after each iteration."""


class Filled(NamedTuple):
    """Both are shaped like the readings, and NaN only where nothing at all is known."""

    value: Floats
    std: Floats
    """The expected error against what the mote would have read."""


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """Reads a problem file. Raises `InputError` with the file, the key and the cause."""
    return problem_file.read_problem(Path(path))


def make_problem(**keys: ArrayLike | None) -> Problem:
    """Takes the keys of a problem file, as numbers, lists or arrays, and checks them in the same way."""
    return problem_file.problem_from(keys, "make_problem")


def plan(
    problem: Problem,
    strategy: str = DEFAULT_STRATEGY,
    *,
    online: bool = False,
    window: int | None = None,
    start: str | None = None,
    seed: int | None = None,
    progress: Progress = unwatched,
) -> Plan:
    """Decides who transmits in each slot, and at what power.

    An `online` plan sees no future arrivals; the paper's strategies then spend over `window` slots (2 unless
    given; `problem.slots` is the myopic policy). Offline `jss-eh` iterates from `start`, drawn with `seed` if
    it is "random". `progress` is called with the share done.
    """
    _check_strategy(problem, strategy, online)
    _check_options(strategy, online, window, start, seed)
    if online:
        return _plan_online(problem, strategy, window, progress)
    return _plan_offline(problem, strategy, start or STARTS[0], seed or 0, progress)


def fill(
    readings: ArrayLike,
    step_s: float,
    *,
    start_unix_s: float | None = None,
    model: str | os.PathLike[str] | None = None,
    motes: Sequence[str] | None = None,
    causal: bool = False,
    progress: Progress = unwatched,
) -> Filled:
    """Fills the gaps, marked NaN, in rows x motes of readings that are `step_s` apart.

    `start_unix_s` dates the first row. `model` is a file from `ehgw fit`; without one, a model is learnt
    from the readings. `motes` names the columns for it, and defaults to a data frame's own labels or else to
    the model's order. With `causal`, no cell depends on a later row.
    """
    # Planning does without these, and they would double the time that it takes to start.
    from ehgw.files.model import read_model
    from ehgw.files.readings import evident_bounds, model_for_columns, readings_from
    from ehgw.fusion.fill import fill as fill_table

    table, source = readings_from(readings), None
    step_s = _seconds("step_s", step_s, *_STEP_S)
    start_unix_s = None if start_unix_s is None else _seconds("start_unix_s", start_unix_s, *_UNIX_S)
    if model is not None:
        if not isinstance(model, str | os.PathLike):
            raise InputError(f"model: should be the path of a model file, found {model!r:.40}")
        names = getattr(readings, "columns", None) if motes is None else motes
        source = model_for_columns(read_model(Path(model)), names, table.shape[1])
    value, std = fill_table(
        table, step_s, start_unix_s, source, causal, progress, evident_bounds(table, causal)
    )
    return Filled(value.reshape(np.shape(readings)), std.reshape(np.shape(readings)))


def _seconds(name: str, value: object, least: float, most: float) -> float:
    if (
        isinstance(value, bool | np.timedelta64)
        or not isinstance(value, Real)
        or not least <= float(value) <= most
    ):
        raise InputError(
            f"{name}: should be a number of seconds from {least:g} to {most:g}, found {value!r:.40}"
        )
    return float(value)


def _plan_online(problem: Problem, strategy: str, window: int | None, progress: Progress) -> Plan:
    policy = make_policy(strategy, problem.network, window)
    started_s = time.perf_counter()
    power_w = run_online(problem, policy, progress)
    solve_s = time.perf_counter() - started_s
    return Plan(strategy, power_w, distortion(problem, power_w), None, solve_s, None, None)


def _plan_offline(problem: Problem, strategy: str, start: str, seed: int, progress: Progress) -> Plan:
    # Importing SciPy takes longer than most online plans, which do without it.
    from ehgw.planning.offline import solve
    from ehgw.planning.solvers.bound import share_channels

    started_s = time.perf_counter()
    solution = solve(problem, strategy, start, seed, stage(progress, 0, _SOLVE_SHARE))
    power_w = problem.trimmed(solution.power_w)  # rounding may have overdrawn a store by a hair
    solve_s = time.perf_counter() - started_s
    bound = share_channels(problem, stage(progress, _SOLVE_SHARE, 1)).floor
    return Plan(
        strategy, power_w, distortion(problem, power_w), bound, solve_s, solution.gap, solution.history
    )


def _check_strategy(problem: object, strategy: str, online: bool) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem: should come from read_problem or make_problem, found {problem!r:.40}")
    if strategy not in STRATEGIES:
        raise InputError(f"strategy: should be one of {', '.join(STRATEGIES)}, found {strategy!r:.40}")
    if online and strategy not in ONLINE_STRATEGIES:
        raise InputError(f"online: {strategy} has no online form; {', '.join(ONLINE_STRATEGIES)} have")


def _check_options(strategy: str, online: bool, window: object, start: object, seed: object) -> None:
    for name, value, least in (("window", window, 1), ("seed", seed, 0)):
        is_valid = isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= least
        if value is not None and not is_valid:
            raise InputError(f"{name}: should be a whole number of at least {least}, found {value!r:.40}")
    if window is not None and not online:
        raise InputError("window: only an online plan has one")
    if start is not None and start not in STARTS:
        raise InputError(f"start: should be one of {', '.join(STARTS)}, found {start!r:.40}")
    if start is not None and (online or strategy != "jss-eh"):
        raise InputError("start: only offline jss-eh has one")
    if seed is not None and start != "random":
        raise InputError("seed: only the random start of jss-eh has one")
