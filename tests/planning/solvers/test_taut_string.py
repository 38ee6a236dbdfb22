import numpy as np
import osqp
import pytest
from scipy import sparse

from ehgw.planning.solvers.allocation import ALLOCATION, allocate
from ehgw.planning.solvers.limits import LimitedWaterfilling
from ehgw.planning.solvers.stores import stores_for
from ehgw.planning.solvers.supply import supply_for
from ehgw.planning.solvers.taut_string import TautString
from tests.planning.problems import assert_feasible, random_problem


def random_supply(seed):
    capacity_j = np.random.default_rng(seed).uniform(0.5, 8, 8)
    problem = random_problem(seed, slots=40, channels=5, capacity_j=capacity_j)
    return supply_for(problem, problem.selection if seed % 2 else problem.everyone)


def poured_by_osqp(supply, widths):
    """The least Σ p² / width, with what is held back between nothing and the room."""
    arrived_w, so_far = supply.inflow_w.cumsum(), sparse.csc_matrix(np.tri(len(supply)))
    solver = osqp.OSQP()
    solver.setup(
        sparse.csc_matrix(np.diag(1 / widths)),
        np.zeros(len(supply)),
        so_far,
        arrived_w - supply.room_w,
        arrived_w,
        verbose=False,
        eps_abs=1e-9,
        eps_rel=1e-9,
        max_iter=100_000,
    )
    return solver.solve(raise_error=True).x


@pytest.mark.parametrize("seed", range(4))
def test_the_string_is_osqps_optimum_wherever_it_was_pinned_before(seed):
    supply, random = random_supply(seed), np.random.default_rng(seed)
    string = TautString(supply)
    for widths in random.lognormal(0, 1, (2, len(supply))):
        assert string.pour(widths) == pytest.approx(poured_by_osqp(supply, widths), abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_lots_earn_what_greedy_selling_earns(seed):
    supply = random_supply(seed)
    prices = np.random.default_rng(seed).lognormal(0, 2, len(supply))
    assert TautString(supply).max_income(prices) == pytest.approx(
        LimitedWaterfilling(supply).max_income(prices)
    )


@pytest.mark.parametrize(("max_power_w", "solver"), [(1.25, TautString), (1.2, LimitedWaterfilling)])
def test_osqp_is_needed_only_if_a_full_store_can_pay_for_more_than_the_highest_power(max_power_w, solver):
    problem = random_problem(0, slots=20, capacity_j=2.5, max_power_w=max_power_w)
    assert isinstance(stores_for(supply_for(problem, problem.everyone)), solver)


@pytest.mark.parametrize("seed", range(6))
def test_full_stores_are_solved_when_gains_arrivals_and_motes_span_many_decades(seed):
    random = np.random.default_rng(seed)
    wealth = 10 ** random.uniform(-6, 3, 8)
    gains, arrivals_j = 10 ** random.uniform(-2, 3, (40, 8)), wealth * 10 ** random.uniform(-9, 1, (40, 8))
    problem = random_problem(seed, slots=40, channel_gain=gains, arrivals_j=arrivals_j, capacity_j=4 * wealth)
    allocation = allocate(problem, problem.everyone)
    assert allocation.gap <= ALLOCATION.gap
    assert_feasible(problem, allocation.power_w, channels=8)
