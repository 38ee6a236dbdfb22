"""Quadratic programs on OSQP, with its answers checked."""

import signal

import numpy as np
import osqp
from scipy.sparse import csc_matrix

from ehgw.model.arrays import Floats
from ehgw.planning.policy import PlanningError

_USABLE = {"solved", "solved inaccurate", "maximum iterations reached"}
"""An unfinished answer is still a step. Callers make it feasible, and judge it by their own certificate."""


class QuadraticProgram:
    """Minimises ½ xᵀPx + qᵀx subject to low ≤ Ax ≤ high. Each solve starts from the one before."""

    def __init__(
        self,
        quadratic: csc_matrix,
        linear: Floats,
        rules: csc_matrix,
        low: Floats,
        high: Floats,
        **settings: float,
    ) -> None:
        _require_finite(quadratic.data, linear)
        if not (low <= high).all():
            raise PlanningError("a quadratic program's limits cross")
        self._solver = osqp.OSQP()
        try:
            self._solver.setup(quadratic, linear, rules, low, high, verbose=False, **settings)
        except osqp.OSQPException as error:
            raise PlanningError(f"OSQP refused a quadratic program: error {error}") from None

    def change_cost(self, quadratic_entries: Floats, linear: Floats) -> None:
        _require_finite(quadratic_entries, linear)
        self._solver.update(Px=quadratic_entries, q=linear)

    def start_from(self, guess: Floats) -> None:
        self._solver.warm_start(x=guess)

    def solve(self) -> Floats:
        result = self._solver.solve(raise_error=False)
        if result.info.status == "interrupted":
            signal.raise_signal(signal.SIGINT)  # OSQP swallowed it: hand it to its rightful handler
        if result.info.status not in _USABLE:
            raise PlanningError(f"OSQP ended with: {result.info.status}")
        answer = np.array(result.x)
        _require_finite(answer)
        return answer


def _require_finite(*arrays: Floats) -> None:
    """One NaN would poison every later warm start."""
    if not all(np.isfinite(array).all() for array in arrays):
        raise PlanningError("a quadratic program holds a value that is no number")
