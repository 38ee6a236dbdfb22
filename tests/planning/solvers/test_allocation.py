import cvxpy as cp
import numpy as np
import pytest

from ehgw.model.prior import FieldPrior
from ehgw.planning.solvers.allocation import ALLOCATION, allocate
from ehgw.planning.solvers.distortion import Distortion, distortion
from ehgw.planning.solvers.selection import nearest_airtime
from ehgw.planning.solvers.stores import stores_for
from ehgw.planning.solvers.supply import supply_for
from tests.planning import reference
from tests.planning.problems import EVERY_LIMIT, LIMITS, assert_feasible, random_keys, random_problem

each_limit = pytest.mark.parametrize("limits", LIMITS.values(), ids=LIMITS)


@each_limit
@pytest.mark.parametrize("seed", range(4))
def test_cvxpy_finds_an_optimum_between_our_floor_and_our_plan(seed, limits):
    problem = random_problem(seed, **limits)
    selection = problem.selection if seed % 2 else problem.everyone
    ours = allocate(problem, selection)
    optimum = reference.total_distortion(problem, reference.cvxpy_allocation(problem, selection))
    assert_feasible(problem, ours.power_w, channels=problem.motes)
    assert not ours.power_w[~selection].any()
    assert ours.distortion == pytest.approx(reference.total_distortion(problem, ours.power_w))
    assert ours.floor * (1 - 1e-6) <= optimum <= ours.distortion * (1 + 1e-6)
    assert ours.gap <= ALLOCATION.gap


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(2))
def test_the_papers_algorithm_2_reaches_the_same_powers(seed):
    problem = random_problem(seed, motes=4, slots=4, source_covariance=np.eye(3), channel_gain=2.0)
    theirs_w = reference.algorithm_2(problem, problem.selection)
    assert allocate(problem, problem.selection, gap=1e-9).power_w == pytest.approx(theirs_w, abs=2e-3)


@pytest.mark.parametrize("seed", range(10))
def test_water_flows_only_forward_and_its_level_rises_only_where_a_store_is_empty(seed):
    problem = random_problem(seed, slots=12)
    power_w = allocate(problem, problem.everyone, gap=1e-8).power_w
    slopes = Distortion(problem.prior).with_slopes(problem.shares(power_w))[1]
    levels = (power_w + problem.half_power_w) / np.sqrt(slopes * problem.half_power_w)
    stored_j = (problem.arrivals_j - power_w * problem.network.slot_s).cumsum(axis=0)
    assert stored_j[-1] == pytest.approx(0, abs=1e-6)
    for mote in range(problem.motes):
        wet = power_w[:, mote] > 1e-2
        rises = np.diff(np.log(levels[wet, mote]))
        assert (rises > -1e-3).all()
        assert stored_j[wet, mote][:-1][rises > 1e-3] == pytest.approx(0, abs=2e-2)


@each_limit
@pytest.mark.parametrize("seed", range(3))
def test_the_worth_of_the_stores_is_the_optimum_of_a_linear_program(seed, limits):
    problem = random_problem(seed, slots=15, channels=5, **limits)
    prices = np.random.default_rng(seed).random(problem.selection.shape) * problem.selection
    power_w = cp.Variable(prices.shape, nonneg=True)
    program = cp.Problem(
        cp.Maximize(cp.sum(cp.multiply(prices, power_w))), reference.cvxpy_stores(problem, power_w)
    )
    supply = supply_for(problem, problem.selection)
    assert stores_for(supply).max_income(supply.gather(prices)) == pytest.approx(program.solve(cp.CLARABEL))


@each_limit
def test_the_nearest_feasible_powers_are_cvxpys(limits):
    problem, random = random_problem(0, **limits), np.random.default_rng(0)
    wanted_w, widths = random.normal(0.4, 0.6, (6, 8)), random.uniform(0.5, 2, (6, 8))
    power_w = cp.Variable(widths.shape, nonneg=True)
    distance = cp.sum(cp.square(power_w - wanted_w) / widths)
    cp.Problem(cp.Minimize(distance), reference.cvxpy_stores(problem, power_w)).solve(cp.CLARABEL)
    supply = supply_for(problem, problem.everyone)
    ours_w = stores_for(supply).nearest(supply.gather(wanted_w), supply.gather(widths))
    assert supply.scatter(ours_w) == pytest.approx(power_w.value, abs=2e-3)


def test_the_nearest_airtime_is_cvxpys():
    random = np.random.default_rng(0)
    wanted, widths = random.normal(0.4, 1, (5, 9)), 10 ** random.uniform(-1, 1, (5, 9))
    airtime = cp.Variable(widths.shape, nonneg=True)
    distance = cp.sum(cp.square(airtime - wanted) / widths)
    cp.Problem(cp.Minimize(distance), [airtime <= 1, cp.sum(airtime, axis=1) == 4]).solve(cp.CLARABEL)
    assert nearest_airtime(wanted, widths, 4) == pytest.approx(airtime.value, abs=1e-3)


def test_limits_are_solved_when_gains_and_arrivals_span_many_decades():
    random = np.random.default_rng(5)
    gains, arrivals_j = 10 ** random.uniform(-2, 3, (40, 8)), 10 ** random.uniform(-9, 1, (40, 8))
    problem = random_problem(0, slots=40, channel_gain=gains, arrivals_j=arrivals_j, **LIMITS["both"])
    assert allocate(problem, problem.everyone).gap <= ALLOCATION.gap


@pytest.mark.parametrize("seed", range(5))
def test_with_overhead_the_plan_is_feasible_and_above_its_floor(seed):
    problem = random_problem(seed, slots=20, **EVERY_LIMIT)
    allocation = allocate(problem, problem.selection)
    assert_feasible(problem, allocation.power_w)
    assert allocation.floor <= distortion(problem, allocation.power_w).sum() <= 1.2 * allocation.floor


def test_a_mote_with_a_fixed_price_sends_every_packet_that_it_can_pay():
    problem = random_problem(
        0, slots=20, arrivals_j=np.full((20, 8), 0.26), overhead_j=0.998, max_power_w=0.001
    )
    assert (allocate(problem, problem.everyone).power_w > 0).sum(axis=0).tolist() == [5] * 8


@pytest.mark.parametrize("noise_variance", [1.0, 1e-8])
def test_slopes_and_curvature_are_the_derivatives_of_the_distortion(noise_variance):
    function = Distortion(random_problem(0, noise_variance=noise_variance).prior)
    shares, nudges = np.random.default_rng(0).uniform(0.1, 0.9, 8), 1e-5 * np.eye(8)
    above, below = shares + nudges, shares - nudges
    slopes = (function(below) - function(above)) / 2e-5
    curvature = (function.with_slopes(below)[1] - function.with_slopes(above)[1]) / 2e-5
    assert function.with_slopes(shares[None])[1][0] == pytest.approx(slopes, rel=1e-4, abs=0)
    assert function.curvature(shares, np.ones(8, dtype=bool)) == pytest.approx(curvature, rel=1e-3, abs=0)


def test_no_coefficients_mean_the_identity_and_the_covariance_may_be_singular():
    covariance, shares = np.ones((3, 3)), np.array([[1.0, 0.0, 0.5]])
    assert Distortion(FieldPrior(covariance, np.ones(3)))(shares) == pytest.approx([3 / (1 + 1.5)])


def test_components_in_very_different_units_keep_their_precision():
    keys, units = random_keys(0), np.array([1e-6, 1e4, 1.0])
    covariance, coefficients = (
        np.outer(units, units) * keys["source_covariance"],
        keys["coefficients"] / units,
    )
    problem = random_problem(0, source_covariance=covariance, coefficients=coefficients)
    power_w = np.ones((6, 8))
    assert distortion(problem, power_w).sum() == pytest.approx(reference.total_distortion(problem, power_w))
