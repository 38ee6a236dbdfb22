"""Waterfilling under a highest power, with or without a capacity, where it has no closed form."""

from bisect import insort
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ehgw.model.arrays import Floats
from ehgw.planning.solvers.qp import QuadraticProgram
from ehgw.planning.solvers.supply import Supply
from ehgw.planning.solvers.waterfilling import TRICKLE


@dataclass(frozen=True)
class AdmmSettings:
    """The tuned numbers of waterfilling on OSQP."""

    iterations: int = 20
    """A round. One program is solved again and again with slowly changing costs, so a few suffice."""
    max_rounds: int = 4
    """Each round sets the penalties anew. The outer iteration mends what is left."""
    tolerance: float = 1e-4
    """The share of the energy that may lie beyond the limits when the rounds end."""
    slack_penalty: float = 0.03
    """Times the water level. A limit that does not bind must not drag."""
    pressed_penalty: float = 3.0
    """Times the water level. A limit that binds must hold."""
    cost_range: float = 1e9
    """Costs and penalties stay within this factor of 1, so that the factorisation keeps some digits."""


ADMM = AdmmSettings()
_OSQP = {"max_iter": ADMM.iterations, "rho": 1.0, "adaptive_rho": 0, "scaling": 0, "check_termination": 0}
_OSQP |= dict.fromkeys(("eps_abs", "eps_rel", "eps_prim_inf", "eps_dual_inf"), 1e-15)
"""The costs span many decades, which misleads OSQP's own scaling, step size and tolerances."""


class LimitedWaterfilling:
    """As `Waterfilling`, on OSQP.

    The variables are what each cell holds back, b, in units of the mote's typical power. A cell's power is
    then p = inflow + b[before] − b[here], so the program is tridiagonal and its cost grows with the cells.
    """

    def __init__(self, supply: Supply) -> None:
        self.supply = supply
        self.typical_w = supply.mote_mean(supply.inflow_w)
        self._passes_on = supply.room_w > 0
        self._program = self._build_program()
        self._poured_w = self.typical_w
        self._room_table_w = np.full(supply.shape, np.inf)
        self._room_table_w.put(supply.position, supply.room_w)

    def pour(self, widths: Floats) -> Floats:
        """Widths to the feasible powers that minimise Σ width² / p.

        Σ p² / width has the same minimiser: both make the levels as even as can be.
        """
        power_w = self._spend_all(np.zeros(len(widths)), widths, self._poured_w)
        self._poured_w = np.maximum(power_w, TRICKLE * self.typical_w)
        return self._poured_w

    def nearest(self, wanted_w: Floats, widths: Floats) -> Floats:
        """Wanted powers to the feasible ones that minimise Σ (p − wanted)² / width."""
        return np.minimum(self._spend_all(wanted_w, widths, self.typical_w), np.maximum(wanted_w, 0.0))

    def max_income(self, prices: Floats) -> float:
        """Prices to the largest Σ price · p: spend greedily, and resell to any later cell that pays more."""
        supply, seller = self.supply, _GreedySeller()
        columns = (prices, supply.inflow_w, supply.peak_w, supply.room_w)
        for price, inflow_w, peak_w, room_w in zip(*(column.tolist() for column in columns), strict=True):
            seller.receive(inflow_w)
            seller.sell(price, peak_w)
            seller.keep(room_w)
        return seller.income

    def _build_program(self) -> QuadraticProgram:
        supply, cells = self.supply, len(self.supply)
        shape = (cells, cells)
        held = sparse.identity(cells)
        released = sparse.diags(self._passes_on[:-1].astype(float), -1, shape=shape) - held
        low = np.array([np.zeros(cells), -supply.inflow_w]) / self.typical_w
        high = np.array([supply.room_w, (supply.peak_w - supply.inflow_w).clip(0.0)]) / self.typical_w
        pattern = sparse.csc_matrix(sparse.diags([2.0, -1.0][:cells], [0, 1][:cells], shape=shape))
        rules = sparse.csc_matrix(sparse.vstack([held, released]))
        return QuadraticProgram(pattern, np.zeros(cells), rules, low.ravel(), high.ravel(), **_OSQP)

    def _spend_all(self, wanted_w: Floats, widths: Floats, expected_w: Floats) -> Floats:
        """The powers that waste nothing and minimise Σ (p − wanted)² / width, about `expected_w` from it."""
        stiffness = np.minimum(self.supply.mote_mean(widths) / widths, ADMM.cost_range)
        excess = stiffness * (self.supply.inflow_w - wanted_w) / self.typical_w
        next_stiffness, next_excess = (np.roll(each, -1) * self._passes_on for each in (stiffness, excess))
        upper_triangle = np.column_stack([stiffness + next_stiffness, -next_stiffness]).ravel()[:-1]
        levels = stiffness * expected_w / self.typical_w
        for _ in range(ADMM.max_rounds):
            self._program.change(upper_triangle, next_excess - excess, self._penalties(levels))
            held_w = self._program.solve() * self.typical_w * self._passes_on
            rough_w = self.supply.inflow_w - np.diff(held_w, prepend=0.0)
            power_w = self._within_limits(rough_w)
            if np.mean(np.abs(power_w - rough_w) / self.typical_w) <= ADMM.tolerance:
                break
        return power_w

    def _penalties(self, levels: Floats) -> Floats:
        """Water levels, (N,), to the penalties on the limits of b and then of p, (2N,)."""
        next_levels = np.where(self._passes_on, np.roll(levels, -1), levels)
        lower = np.append(np.minimum(levels, next_levels), levels)
        higher = np.append(np.maximum(levels, next_levels), levels)
        pressure = np.abs(self._program.multipliers)
        pressed = ADMM.pressed_penalty * np.maximum(higher, pressure)
        return np.where(pressure > lower / ADMM.cost_range, pressed, ADMM.slack_penalty * lower).clip(
            1 / ADMM.cost_range, ADMM.cost_range
        )

    def _within_limits(self, power_w: Floats) -> Floats:
        """Powers that nearly keep the limits to ones that keep them exactly and spend what would spill."""
        supply = self.supply
        table_w, inflow_w, peak_w = map(supply.scatter, (power_w.clip(0.0), supply.inflow_w, supply.peak_w))
        held_w = np.zeros(supply.shape[1])
        for slot, room_w in enumerate(self._room_table_w):
            held_w += inflow_w[slot]
            table_w[slot] = np.minimum(
                np.maximum(table_w[slot], held_w - room_w), np.minimum(held_w, peak_w[slot])
            )
            held_w = np.minimum(held_w - table_w[slot], room_w)
        return supply.gather(table_w)


class _GreedySeller:
    """Energy on offer, each lot with the price that it has fetched so far."""

    def __init__(self) -> None:
        self.income = 0.0
        self._lots: list[tuple[float, float]] = []  # cheapest first
        self._stock_w = 0.0

    def receive(self, amount_w: float) -> None:
        self._lots.insert(0, (0.0, amount_w))
        self._stock_w += amount_w

    def sell(self, price: float, limit_w: float) -> None:
        lots, sold_w = self._lots, 0.0
        while lots and lots[0][0] < price:
            fetched, amount_w = lots.pop(0)
            taken_w = min(amount_w, max(limit_w - sold_w, 0.0))
            self.income += (price - fetched) * taken_w
            sold_w += taken_w
            if taken_w < amount_w:
                lots.insert(0, (fetched, amount_w - taken_w))
                break
        insort(lots, (price, sold_w))

    def keep(self, room_w: float) -> None:
        """Only so much can be carried on, so the dearest sales become final."""
        lots = self._lots
        while lots and self._stock_w > room_w:
            fetched, amount_w = lots.pop()
            self._stock_w -= amount_w
            if self._stock_w < room_w:
                lots.append((fetched, room_w - self._stock_w))
                self._stock_w = room_w
        if room_w == 0 or not lots:
            self._lots, self._stock_w = [], 0.0
