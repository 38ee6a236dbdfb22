"""ss-eh-plus on problems written down in full, online and offline."""

from dataclasses import replace

import numpy as np
import pytest

from ehgw.model.network import Network
from ehgw.model.prior import ComponentPrior
from ehgw.planning.online import run_online
from ehgw.planning.plus import offline
from ehgw.planning.plus.offline import plan_plus
from ehgw.planning.plus.online import PlusPolicy
from ehgw.planning.problem import Problem
from ehgw.planning.solvers.bound import share_channels
from ehgw.planning.solvers.distortion import distortion
from ehgw.planning.strategies import make_policy
from tests.planning.plus.sites import poisson_problem

FAMILIES = {
    "sparse": poisson_problem(0.25, 1.0),
    "steady": poisson_problem(2.5, 1.0),
    "bursty": poisson_problem(0.1, 25.0, channels=5),
    "costly": poisson_problem(0.5, 1.0, slots=60, overhead_j=3, capacity_j=20, max_power_w=8),
}


@pytest.fixture(autouse=True)
def few_passes(request, monkeypatch):
    """Every pass runs the same code, so only the soaks make them all."""
    if not request.node.get_closest_marker("soak"):
        monkeypatch.setattr(offline, "REPLAN", replace(offline.REPLAN, most_passes=5))


def online(problem):
    return run_online(problem, PlusPolicy(problem.network))


def total(problem, power_w):
    return distortion(problem, power_w).sum()


@pytest.mark.parametrize("problem", FAMILIES.values(), ids=FAMILIES)
def test_online_beats_the_papers_policy_at_its_best_window(problem):
    papers = [run_online(problem, make_policy("ss-eh", problem.network, window)) for window in (1, 2, 4, 8)]
    assert total(problem, online(problem)) < 0.9 * min(total(problem, power_w) for power_w in papers)


@pytest.mark.parametrize("passes", ["few", pytest.param("all", marks=pytest.mark.soak)])
@pytest.mark.parametrize("problem", FAMILIES.values(), ids=FAMILIES)
def test_offline_is_feasible_and_lies_between_the_bound_and_online(problem, passes):
    shares = []
    power_w = plan_plus(problem, shares.append)
    assert (power_w > 0).sum(axis=1).max() <= problem.network.channels
    assert problem.trimmed(power_w) == pytest.approx(power_w, abs=1e-7)
    assert share_channels(problem).floor < total(problem, power_w) < total(problem, online(problem))
    assert np.diff(shares).min() > -1e-12 and shares[-1] == pytest.approx(1)


def test_offline_gives_the_same_plan_every_time():
    problem = poisson_problem(1.0, 1.0, slots=6, motes=10, channels=3)
    assert np.array_equal(plan_plus(problem), plan_plus(problem))


@pytest.mark.parametrize("planner", [online, plan_plus])
@pytest.mark.parametrize(("slots", "motes", "channels", "rate"), [(1, 1, 1, 9), (3, 2, 5, 9), (4, 3, 1, 0)])
def test_the_smallest_problems_spend_all_that_they_get(planner, slots, motes, channels, rate):
    problem = poisson_problem(rate, 1.0, slots, motes, channels)
    assert planner(problem).sum() == pytest.approx(problem.arrivals_j.sum())


@pytest.mark.parametrize("planner", [online, plan_plus])
def test_a_mote_that_sees_nothing_is_never_chosen(planner):
    prior = ComponentPrior(np.array([[1.0], [0.0]]), np.eye(1), np.ones(2))
    power_w = planner(Problem(prior, Network.ideal(2, 1), np.ones((6, 2)), np.ones((6, 2))))
    assert power_w[:, 0].all() and not power_w[:, 1].any()


@pytest.mark.parametrize(("joule", "degree"), [(2.0**-30, 2.0**20), (2.0**20, 2.0**-20)])
def test_the_plan_does_not_depend_on_units(joule, degree):
    problem = FAMILIES["costly"]
    prior, network = problem.prior, problem.network
    limits = {name: getattr(network, name) * joule for name in ("capacity_j", "max_power_w", "overhead_j")}
    scaled = Problem(
        ComponentPrior(prior.coefficients, prior.covariance * degree**2, prior.noise_variance * degree**2),
        replace(network, **limits),
        problem.arrivals_j * joule,
        problem.channel_gain / joule,
    )
    assert online(scaled) / joule == pytest.approx(online(problem), abs=1e-6)


def test_energy_is_saved_for_the_slots_with_a_good_channel():
    problem = poisson_problem(1.0, 1.0, slots=150)
    gain = np.random.default_rng(1).exponential(size=problem.channel_gain.shape)
    power_w = online(replace(problem, channel_gain=gain))
    assert np.average(gain, weights=power_w) > 2 * gain.mean()
