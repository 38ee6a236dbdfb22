"""Quadratic programs on OSQP, with its answers checked."""

import signal

import numpy as np
import osqp
from scipy.sparse import csc_matrix

from ehgw.model.arrays import Floats
from ehgw.planning.policy import PlanningError

_USABLE = {"solved", "solved inaccurate", "maximum iterations reached"}
"""An unfinished answer is still a step. Callers make it feasible, and judge it by their own certificate."""
_ROUNDING = 1e-8
"""As a share of the cost's terms."""


class QuadraticProgram:
    """Minimises ½ xᵀPx + qᵀx subject to low ≤ Ax ≤ high. Each solve starts from the one before.

    P is given by its upper triangle.
    """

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
        self._quadratic, self._linear = quadratic.copy(), linear
        self._rules, self._low, self._high = rules.copy(), low, high
        self._row_scale = np.ones(len(low))
        self._answer = np.zeros(len(linear))
        self.multipliers = np.zeros(len(low))
        """Of the last solve: how hard each row was pressed."""
        self._solver = osqp.OSQP()
        try:
            self._solver.setup(quadratic, linear, rules, low, high, verbose=False, **settings)
        except osqp.OSQPException as error:
            raise PlanningError(f"OSQP refused a quadratic program: error {error}") from None

    def change(self, quadratic_entries: Floats, linear: Floats, penalties: Floats) -> None:
        """New costs, and each row's multiple of ρ. OSQP has one ρ for all, so the rows are scaled instead."""
        _require_finite(quadratic_entries, linear, penalties)
        if not (penalties > 0).all():
            raise PlanningError("a quadratic program's penalties should be positive")
        self._quadratic.data[:], self._linear = quadratic_entries, linear
        scale = self._row_scale = np.sqrt(penalties)
        entries = self._rules.data * scale[self._rules.indices]
        self._solver.update(
            Px=quadratic_entries, q=linear, Ax=entries, l=self._low * scale, u=self._high * scale
        )
        self.start_from(self._answer)

    def start_from(self, guess: Floats) -> None:
        """Start the next solve at this x, (n,), with the last multipliers."""
        self._solver.warm_start(x=guess, y=self.multipliers / self._row_scale)

    def solve(self) -> Floats:
        """The minimiser, (n,). Raises `PlanningError` if OSQP finds none."""
        result = self._solver.solve(raise_error=False)
        if result.info.status == "interrupted":
            signal.raise_signal(signal.SIGINT)  # OSQP swallowed it: hand it to its rightful handler
        if result.info.status not in _USABLE:
            raise PlanningError(f"OSQP ended with: {result.info.status}")
        _require_finite(result.x, result.y)
        self._require_cost(result.x, result.info.obj_val)
        self._answer, self.multipliers = np.array(result.x), result.y * self._row_scale
        return self._answer

    def _require_cost(self, answer: Floats, reported: float) -> None:
        """When an update fails, OSQP only prints a line, and then solves the program that it had."""
        squares, slopes = self._quadratic.diagonal() * answer**2, self._linear * answer
        cost = answer @ (self._quadratic @ answer) - squares.sum() / 2 + slopes.sum()
        if abs(cost - reported) > _ROUNDING * (1 + np.abs(squares).sum() + np.abs(slopes).sum()):
            raise PlanningError("OSQP solved another quadratic program than the one that it was given")


def _require_finite(*arrays: Floats) -> None:
    """One NaN would poison every later warm start."""
    if not all(np.isfinite(array).all() for array in arrays):
        raise PlanningError("a quadratic program holds a value that is no number")
