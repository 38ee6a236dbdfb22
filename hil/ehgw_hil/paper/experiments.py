"""Each experiment yields the rows of its CSV file. A mean is over `draws` random problems."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.offline import solve
from ehgw.planning.online import run_online
from ehgw.planning.paper.joint import plan_jss_eh
from ehgw.planning.problem import Problem
from ehgw.planning.progress import Progress, tracked, unwatched
from ehgw.planning.solvers.allocation import allocate
from ehgw.planning.solvers.bound import share_channels
from ehgw.planning.solvers.distortion import Distortion, distortion
from ehgw.planning.solvers.selection import largest
from ehgw.planning.strategies import make_policy
from ehgw_hil.paper.setting import Setting

Row = dict[str, float | str]

_RUNS_A_DRAW = 4
"""Random starts: the paper's 20 at the full run's 5 draws."""
_HISTOGRAM_BINS = 100
_ONE_DRAW = Setting(motes=20, slots=50, channels=10, rate=0.5, noise_variance=0.1)
_ITERATED = Setting(noise_variance=0.1)
_THREE = ("ss", "ss-eh", "jss-eh")
_AWARE = ("ss-eh", "jss-eh")


def waterfilling(draws: int, progress: Progress) -> Iterator[Row]:
    """One mote of three, with arrivals in slots 1, 2 and 4 of 5, on a channel that fades."""
    drawn = Setting(motes=3, slots=5, channels=3, components=2, noise_variance=1.0).draw(seed=0)
    arrivals_j, gains = np.ones((5, 3)), np.ones((5, 3))
    arrivals_j[:, 0], gains[:, 0] = (0.6, 3.0, 0, 3.5, 0), (1.0, 0.6, 2.0, 0.8, 1.5)
    problem = replace(drawn, arrivals_j=arrivals_j, channel_gain=gains)
    power_w = allocate(problem, problem.everyone, gap=1e-10).power_w
    slopes = Distortion(problem.prior).with_slopes(problem.shares(power_w))[1][:, 0]
    widths = np.sqrt(problem.half_power_w[:, 0] * slopes)
    grounds = np.sqrt(problem.half_power_w[:, 0] / slopes)
    for slot, (width, ground) in enumerate(zip(widths, grounds, strict=True)):
        yield {
            "slot": slot + 1,
            "arrival_j": arrivals_j[slot, 0],
            "power_w": power_w[slot, 0],
            "width": width,
            "ground": ground,
            "level": ground + power_w[slot, 0] / width,
        }


def selection(draws: int, progress: Progress) -> Iterator[Row]:
    problem = _ONE_DRAW.draw(seed=0)
    plans = {strategy: _offline(problem, strategy) for strategy in _THREE}
    for slot, mote in product(range(problem.slots), range(problem.motes)):
        powers = {strategy: power_w[slot, mote] for strategy, power_w in plans.items()}
        yield {"slot": slot + 1, "mote": mote + 1, "arrival_j": problem.arrivals_j[slot, mote], **powers}


def one_mote(draws: int, progress: Progress) -> Iterator[Row]:
    """Like the paper's sensor 16: the mote of the last experiment where SS-EH wastes most against JSS-EH."""
    problem = _ONE_DRAW.draw(seed=0)
    totals_j = {strategy: _offline(problem, strategy).cumsum(axis=0) for strategy in _THREE}
    totals_j["harvested"] = problem.arrivals_j.cumsum(axis=0)
    mote = int((totals_j["jss-eh"][-1] - totals_j["ss-eh"][-1]).argmax())
    for slot in range(problem.slots):
        yield {
            "slot": slot + 1,
            "mote": mote + 1,
            **{name: each[slot, mote] for name, each in totals_j.items()},
        }


def cropping(draws: int, progress: Progress) -> Iterator[Row]:
    """`cropping_cost` is the mean rise in distortion from cropping z and keeping the powers as they are."""
    for channels in tracked((10, 25, 40), progress):
        problem = replace(_ITERATED, channels=channels).draw(seed=0)
        ends = [plan_jss_eh(problem, "random", seed)[1] for seed in range(_RUNS_A_DRAW * draws)]
        rises = [
            distortion(problem, end.power_w * largest(end.airtime, channels)).sum() / end.history[-1] - 1
            for end in ends
        ]
        counts, edges = np.histogram([end.airtime for end in ends], _HISTOGRAM_BINS, range=(0, 1))
        for count, low, high in zip(counts, edges, edges[1:], strict=False):
            yield {
                "channels": channels,
                "z_from": low,
                "z_to": high,
                "count": count,
                "cropping_cost": np.mean(rises),
            }


def channels(draws: int, progress: Progress) -> Iterator[Row]:
    for noise_variance, count in tracked(
        list(product((0.01, 0.5), (5, 10, 15, 20, 30, 40, 50, 70, 100))), progress
    ):
        setting = Setting(motes=100, channels=count, rate=0.25, noise_variance=noise_variance)
        row: Row = {"noise_variance": noise_variance, "channels": count}
        for strategy in (*_THREE, "lower-bound"):
            row[strategy] = _mean(setting, draws, partial(_offline, strategy=strategy))
        floors = [share_channels(setting.draw(seed)).floor for seed in range(draws)]
        yield row | {"certified-bound": float(np.mean(floors)) / setting.slots}


def starts(draws: int, progress: Progress) -> Iterator[Row]:
    problem = _ITERATED.draw(seed=0)
    runs = [("random", seed) for seed in range(_RUNS_A_DRAW * draws)] + [("zeros", 0), ("ss-eh", 0)]
    for start, seed in tracked(runs, progress):
        for iteration, total in enumerate(plan_jss_eh(problem, start, seed)[1].history):
            yield {"start": start, "seed": seed, "iteration": iteration, "distortion": total / problem.slots}


def online(draws: int, progress: Progress) -> Iterator[Row]:
    for count, rate in tracked(list(product((10, 40), (0.25, 0.5, 1.0, 1.5, 2.5))), progress):
        setting = Setting(channels=count, rate=rate)
        row: Row = {"channels": count, "rate": rate}
        for strategy in _AWARE:
            row[f"{strategy} offline"] = _mean(setting, draws, partial(_offline, strategy=strategy))
            row[f"{strategy} myopic"] = _mean(
                setting, draws, partial(_online, strategy=strategy, window=setting.slots)
            )
        yield row


def window(draws: int, progress: Progress) -> Iterator[Row]:
    points = list(product(((0.1, 25.0), (2.5, 1.0)), (5, 10, 20), (1, 2, 3, 4, 6, 10, 20)))
    for (rate, arrival_j), count, slots in tracked(points, progress):
        setting = Setting(channels=count, rate=rate, arrival_j=arrival_j)
        means = {
            name: _mean(setting, draws, partial(_online, strategy=name, window=slots)) for name in _AWARE
        }
        yield {"rate": rate, "arrival_j": arrival_j, "channels": count, "window": slots, **means}


def _offline(problem: Problem, strategy: str) -> Floats:
    return solve(problem, strategy, start="ss-eh", seed=0, progress=unwatched).power_w


def _online(problem: Problem, strategy: str, window: int) -> Floats:
    return run_online(problem, make_policy(strategy, problem.network, window))


def _mean(setting: Setting, draws: int, planner: Callable[[Problem], Floats]) -> float:
    """Distortion a slot. Every strategy meets the same draws."""
    problems = [setting.draw(seed) for seed in range(draws)]
    return float(np.mean([distortion(problem, planner(problem)) for problem in problems]))
