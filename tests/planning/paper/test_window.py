import itertools
import subprocess
import sys

import numpy as np
import pytest

from ehgw import api
from ehgw.model.prior import FieldPrior
from ehgw.planning.feasibility import violation
from ehgw.planning.online import run_online
from ehgw.planning.paper.window import closed_form
from ehgw.planning.policy import Decision, PlanningError, Policy, Reason
from ehgw.planning.strategies import make_policy
from tests.planning.problems import EVERY_LIMIT, random_keys, random_problem, situation

each_strategy = pytest.mark.parametrize("strategy", ["ss-eh", "jss-eh", "ss"])


def step(policy, now):
    policy.learn(now)
    return policy.decide(now)


@pytest.mark.parametrize("seed", range(5))
def test_the_closed_form_is_the_general_solver_on_a_window_without_arrivals(seed):
    random = np.random.default_rng(seed)
    arrivals_j = np.zeros((4, 8))
    arrivals_j[0] = random.uniform(0, 5, 8)
    problem = random_problem(seed, slots=4, arrivals_j=arrivals_j, channel_gain=random.uniform(1, 9, 8))
    power_w = closed_form(problem.network, situation(problem, arrivals_j[0]), 4).power_w
    assert np.tile(power_w, (4, 1)) == pytest.approx(api.plan(problem, "ss-eh").power_w)


@pytest.mark.parametrize(
    ("window", "expected_w"),
    [(1, [12, 0, 0, 6, 0, 0]), (None, [6, 6, 0, 3, 3, 0]), (4, [3] * 6), (6, [2, 2, 2, 4, 4, 4])],
)
def test_a_window_is_spent_evenly_and_planned_again_on_an_arrival(window, expected_w):
    problem = random_problem(0, motes=1, slot_s=1.0, arrivals_j=[[12], [0], [0], [6], [0], [0]])
    power_w = api.plan(problem, "ss-eh", online=True, window=window).power_w
    assert power_w[:, 0] == pytest.approx(expected_w)


@each_strategy
def test_an_online_plan_does_not_depend_on_the_future(strategy):
    keys, other = random_keys(0, slots=10), random_keys(1, slots=10)
    changed = keys | {key: keys[key][:5] + other[key][5:] for key in ("arrivals_j", "channel_gain")}
    first, second = (
        api.plan(api.make_problem(**each), strategy, online=True, window=3) for each in (keys, changed)
    )
    assert (first.power_w[:5] == second.power_w[:5]).all()
    assert (first.power_w[5:] != second.power_w[5:]).any()


@pytest.mark.parametrize(
    ("strategy", "window"),
    [
        *itertools.product(["ss-eh", "ss"], [1, 3, 1000]),
        ("jss-eh", 1),
        *(pytest.param("jss-eh", window, marks=pytest.mark.soak) for window in (3, 1000)),
    ],
)
def test_decisions_are_feasible_and_their_reasons_true_while_everything_changes(strategy, window):
    problem, random = random_problem(0, **EVERY_LIMIT), np.random.default_rng(window)
    network, sent = problem.network, 0
    policy = make_policy(strategy, network, window)
    for slot in np.cumsum(random.integers(1, 3, 25)).tolist():
        mixing = random.normal(size=(8, random.integers(1, 9)))
        now = situation(
            problem,
            random.uniform(0, 2.5, 8) * (random.random(8) < 0.9),
            slot,
            prior=FieldPrior(mixing @ mixing.T, random.uniform(0.01, 1, 8)),
            arrived_j=1.0 * (random.random(8) < 0.05),
            channel_gain=random.uniform(0.5, 20, 8),
            available=random.random(8) < 0.93,
            min_power_w=random.uniform(0, 0.2, 8),
        )
        for decision in (step(policy, now), closed_form(network, now, window)):
            assert violation(network, now, decision.power_w) is None
            too_poor = now.stored_j < now.min_power_w * network.slot_s + network.overhead_j
            assert ((decision.reason == Reason.CHOSEN) == (decision.power_w > 0)).all()
            assert ((decision.reason == Reason.UNAVAILABLE) == ~now.available).all()
            assert ((decision.reason == Reason.NO_ENERGY) == (too_poor & now.available)).all()
        sent += np.count_nonzero(policy.decide(now).power_w)
    assert sent > 0


def test_the_closed_form_tells_saving_from_outranked():
    problem = random_problem(0, motes=3, channels=1, overhead_j=1.0)
    reason = closed_form(problem.network, situation(problem, [1.5, 3, 1e4]), 2).reason
    assert reason.tolist() == [Reason.SAVING, Reason.OUTRANKED, Reason.CHOSEN]


@each_strategy
@pytest.mark.parametrize("window", [4, 1000])
def test_a_full_store_transmits_even_if_it_cannot_pay_for_the_whole_window(strategy, window):
    problem = random_problem(0, overhead_j=1.0, capacity_j=2.5)
    policy = make_policy(strategy, problem.network, window)
    assert any(step(policy, situation(problem, 2.5, slot)).power_w.any() for slot in range(4))


@each_strategy
def test_a_held_plan_is_cut_to_a_store_that_fell(strategy):
    problem = random_problem(0)
    policy = make_policy(strategy, problem.network, 4)
    step(policy, situation(problem, 80.0))
    assert step(policy, situation(problem, 0.2, slot=1)).power_w.max() == pytest.approx(0.1)


@each_strategy
def test_a_plan_that_ran_out_of_time_leaves_nothing_held(strategy):
    problem = random_problem(0)
    policy, fresh = (make_policy(strategy, problem.network, 4) for _ in range(2))
    step(policy, situation(problem, 8.0))
    with pytest.raises(PlanningError, match="out of time"):
        step(policy, situation(problem, 20.0, slot=1, arrived_j=np.ones(8), out_of_time=lambda: True))
    later = situation(problem, 50.0, slot=2)
    assert (step(policy, later).power_w == step(fresh, later).power_w).all()


@each_strategy
def test_the_channel_of_a_mote_that_falls_asleep_goes_to_another(strategy):
    problem = random_problem(0)
    policy = make_policy(strategy, problem.network, 4)
    asleep = step(policy, situation(problem, 8.0)).power_w > 0
    assert np.count_nonzero(step(policy, situation(problem, 6.0, slot=1, available=~asleep)).power_w) == 3


def test_ss_follows_a_prior_that_changes():
    problem = random_problem(0, motes=3, channels=1)
    policy = make_policy("ss", problem.network, 1)
    for slot, variances in enumerate(1 + 9 * np.eye(3)):
        now = situation(problem, 1.0, slot, prior=FieldPrior(np.diag(variances), np.ones(3)))
        assert step(policy, now).power_w.argmax() == slot


@pytest.mark.parametrize(
    ("power_w", "fault"),
    [
        ([0.55, 0], "spends more"),
        ([0.7, 0], "highest power"),
        ([np.nan, 0], "no number"),
        ([0.1, 0.1], "channels"),
    ],
)
def test_an_infeasible_decision_stops_an_online_run(power_w, fault):
    class Reckless(Policy):
        def decide(self, situation):
            return Decision(np.array(power_w), np.zeros(2, dtype=int), np.full(2, -1))

    problem = random_problem(0, motes=2, channels=1, arrivals_j=np.ones((6, 2)), max_power_w=0.6)
    with pytest.raises(PlanningError, match=f"slot 0: .*{fault}"):
        run_online(problem, Reckless(problem.network))


def test_the_default_policy_and_ss_eh_import_neither_scipy_nor_osqp():
    script = """
import sys
from ehgw.model.network import Network
from ehgw.planning.strategies import DEFAULT_STRATEGY, make_policy
for name in (DEFAULT_STRATEGY, "ss-eh"):
    make_policy(name, Network.ideal(3, 1), None)
sys.exit(bool({"scipy", "osqp"} & set(sys.modules)))
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
