import itertools

import numpy as np
import pytest
from scipy import sparse

from ehgw import api
from ehgw.planning.paper import joshi_boyd
from ehgw.planning.paper.joint import plan_jss_eh
from ehgw.planning.policy import PlanningError
from ehgw.planning.solvers.allocation import allocate
from ehgw.planning.solvers.bound import share_channels
from ehgw.planning.solvers.qp import QuadraticProgram
from ehgw.planning.strategies import ONLINE_STRATEGIES, STARTS
from ehgw_hil.paper.setting import Setting
from tests.planning import reference
from tests.planning.problems import EVERY_LIMIT, LIMITS, assert_feasible, random_keys, random_problem

MODES = [(name, False) for name in api.STRATEGIES] + [(name, True) for name in ONLINE_STRATEGIES]
each_mode = pytest.mark.parametrize(("strategy", "online"), MODES)
CORNERS = {
    "no energy": {"arrivals_j": np.zeros((6, 8))},
    "one slot": {"slots": 1},
    "one mote": {"motes": 1},
    "one cell with limits": {"motes": 1, "slots": 1, "arrivals_j": [[3.0]], **EVERY_LIMIT},
    "more channels than motes": {"channels": 20},
    "identical motes": {"coefficients": np.ones((8, 3)), "noise_variance": 1.0, "channel_gain": 1.0},
    "all motes blind": {"coefficients": np.zeros((8, 3))},
    "nobody selected": {"selection": np.zeros((6, 8))},
    "overhead beyond the capacity": {"overhead_j": 3.0, "capacity_j": 2.0},
    "nearly no noise": {"noise_variance": 1e-9, "channel_gain": 1e6},
    "every limit": {"slots": 15, **EVERY_LIMIT},
}


@each_mode
@pytest.mark.parametrize("changes", CORNERS.values(), ids=CORNERS)
def test_every_strategy_gives_a_feasible_plan_above_the_bound(strategy, online, changes):
    problem = random_problem(1, **changes)
    plan = api.plan(problem, strategy, online=online)
    assert_feasible(problem, plan.power_w, problem.motes if strategy == "lower-bound" else None)
    assert plan.distortion.sum() == pytest.approx(reference.total_distortion(problem, plan.power_w))
    if strategy != "lower-bound":
        assert plan.distortion.sum() >= share_channels(problem).floor * (1 - 1e-9)


@each_mode
def test_a_mote_that_sees_nothing_gets_no_channel(strategy, online):
    keys = random_keys(2, arrivals_j=np.ones((6, 8)))
    keys["coefficients"][0] = [0, 0, 0]
    power_w = api.plan(api.make_problem(**keys), strategy, online=online).power_w
    assert power_w.any()
    assert not power_w[:, 0].any()


@each_mode
@pytest.mark.parametrize("limits", [{}, EVERY_LIMIT], ids=["ideal", "limited"])
def test_a_problem_in_microjoules_gives_the_same_plan_scaled(strategy, online, limits):
    keys = random_keys(3, slots=10, **limits)
    micro = keys | {key: 1e-6 * np.array(keys[key]) for key in ("arrivals_j", *limits)}
    micro["channel_gain"] = 1e6 * np.array(keys["channel_gain"])
    plain, scaled = (api.plan(api.make_problem(**each), strategy, online=online) for each in (keys, micro))
    assert 1e6 * scaled.power_w == pytest.approx(plain.power_w, abs=1e-6)


@pytest.mark.parametrize("limits", [*LIMITS.values(), EVERY_LIMIT], ids=[*LIMITS, "overhead"])
def test_the_bound_lies_below_the_best_of_all_selections(limits):
    problem = random_problem(4, motes=3, slots=3, channels=1, arrivals_j=np.full((3, 3), 1.2), **limits)
    turns = itertools.product(np.eye(3, dtype=bool), repeat=3)
    best = min(allocate(problem, np.array(selection)).distortion for selection in turns)
    assert 0.4 * best < share_channels(problem).floor <= best


def test_the_bound_beats_the_papers_on_few_channels_and_meets_it_on_many():
    few, many = random_problem(5, channels=1), random_problem(5, channels=8)
    papers = allocate(many, many.everyone).distortion
    assert share_channels(few).floor > 1.2 * papers
    assert share_channels(many).floor == pytest.approx(papers, rel=1.1e-3)


@pytest.mark.parametrize(("seed", "noise_variance"), [(0, 1.0), (1, 0.1), (2, 0.01)])
def test_the_joshi_boyd_relaxation_is_cvxpys(seed, noise_variance):
    problem = Setting(motes=60, channels=4, noise_variance=noise_variance).draw(seed)
    parts = joshi_boyd.relax(problem.prior, 4)
    assert parts.sum() == pytest.approx(4)
    assert 0 <= parts.min() <= parts.max() <= 1
    ours = np.trace(np.linalg.inv(reference.information(problem, parts)))
    assert ours == pytest.approx(reference.cvxpy_joshi_boyd(problem), rel=1e-5)


def test_ss_keeps_to_the_same_motes_whatever_their_energy():
    def heard(arrivals_j):
        return api.plan(random_problem(6, arrivals_j=arrivals_j), "ss").power_w.any(axis=0)

    chosen = heard(np.ones((6, 8)))
    assert chosen.sum() == 3
    assert (heard(np.ones((6, 1)) * np.where(chosen, 1e-3, 1e3)) == chosen).all()


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("limits", [{}, LIMITS["both"]], ids=["ideal", "limited"])
def test_jss_eh_descends_from_each_start_to_a_feasible_relaxed_point(start, limits):
    problem = random_problem(7, slots=10, **limits)
    _, relaxed = plan_jss_eh(problem, start)
    assert (np.diff(relaxed.history) <= 1e-12).all()
    assert relaxed.history[-1] < 0.97 * relaxed.history[0]
    assert relaxed.airtime.sum(axis=1).max() <= 3 + 1e-9
    assert_feasible(problem, relaxed.power_w, problem.motes)


@pytest.mark.parametrize("start", STARTS)
def test_jss_eh_does_not_stall_before_its_selection_is_nearly_whole(start):
    airtime = plan_jss_eh(Setting(channels=25, noise_variance=0.1).draw(seed=0), start)[1].airtime
    assert np.mean((airtime > 0.1) & (airtime < 0.9)) < 0.03


def test_jss_eh_from_zeros_begins_with_nothing_heard():
    problem = random_problem(7)
    assert api.plan(problem, "jss-eh", start="zeros").history[0] == pytest.approx(problem.unaided_distortion)


def test_jss_eh_is_never_worse_than_ss_eh_and_far_better_on_few_channels():
    def ratio(channels):
        problem = Setting(channels=channels).draw(seed=8)
        return api.plan(problem, "jss-eh").distortion.sum() / api.plan(problem, "ss-eh").distortion.sum()

    assert ratio(10) < 0.75
    assert ratio(45) <= 1


def test_a_random_start_follows_its_seed():
    first, again, other = (
        api.plan(random_problem(9), "jss-eh", start="random", seed=seed).history[0] for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("linear", "low", "high", "cause"),
    [(np.nan, [0, 0], [1, 1], "no number"), (0, [2, 0], [1, 1], "cross"), (0, [0, 2], [1, 3], "infeasible")],
)
def test_a_quadratic_program_that_cannot_be_solved_is_an_error(linear, low, high, cause):
    with pytest.raises(PlanningError, match=cause):
        rules = sparse.csc_matrix(np.ones((2, 1)))
        limits = np.array([low, high], dtype=float)
        QuadraticProgram(sparse.csc_matrix([[1.0]]), np.full(1, float(linear)), rules, *limits).solve()
