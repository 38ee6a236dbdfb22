import numpy as np
import osqp
import pytest
from scipy.sparse import csc_matrix

from ehgw.planning.policy import PlanningError
from ehgw.planning.solvers.qp import QuadraticProgram

ONES = np.ones(2)


def in_a_box(quadratic):
    return QuadraticProgram(csc_matrix(quadratic), ONES, csc_matrix(np.eye(2)), -5 * ONES, 5 * ONES)


def test_a_changed_program_has_the_new_minimiser():
    program = in_a_box(np.eye(2))
    program.change(2 * ONES, -4 * ONES, ONES)
    assert program.solve() == pytest.approx([2, 2], abs=0.01)


def test_an_update_that_osqp_drops_without_a_word_is_an_error(monkeypatch):
    program = in_a_box(np.eye(2))
    monkeypatch.setattr(osqp.OSQP, "update", lambda *_, **__: None)
    program.change(2 * ONES, -4 * ONES, ONES)
    with pytest.raises(PlanningError, match="another quadratic program"):
        program.solve()


def test_a_program_that_osqp_refuses_is_an_error():
    with pytest.raises(PlanningError, match="OSQP refused"):
        in_a_box(-np.eye(2))
