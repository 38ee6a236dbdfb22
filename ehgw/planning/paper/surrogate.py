"""The convex problem that each iteration of JSS-EH solves.

The paper bounds its constraint s p − z p + s ξ ≤ 0 from above, tightly at the last iterate (s₀, z₀, p₀):

    s p − z p + s ξ + ½ (Δs² + Δp² + (Δz + Δp)²) ≤ 0.

The largest s that this allows is the root of a quadratic, which leaves a smooth problem in z and p.
"""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.problem import Problem
from ehgw.planning.solvers.distortion import Distortion
from ehgw.planning.solvers.limits import stores_for
from ehgw.planning.solvers.selection import nearest_airtime
from ehgw.planning.solvers.supply import Supply

_MAX_STEPS = 6
_SOLVED = 0.2
"""A surrogate counts as solved once a step brings less than this share of what it has brought so far."""
_MAX_HALVINGS = 12
_LATER_HALVINGS = 3
"""Only the first step is sure to lead downhill: later ones may pull on shares that are held at zero."""
_LONGER = 1.1
"""How the step grows again after each success."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """Arrays are over the supply's cells."""

    airtime: Floats
    """z."""
    power: Floats
    """p, in the surrogate's unit."""
    shares: Floats
    distortion: float
    slopes: Floats


class Surrogate:
    def __init__(self, problem: Problem, supply: Supply) -> None:
        self.supply, self.stores = supply, stores_for(supply)
        self._channels = min(problem.network.channels, problem.motes)
        # The bound adds z to p, so it depends on p's unit. In that of a mote's power while it has its fair
        # turn on a channel, both move at a like pace, and the plan is the same in joules and in microjoules.
        self.unit_w = self.stores.typical_w * problem.motes / self._channels
        self._half_power = supply.gather(problem.half_power_w) / self.unit_w
        self._distortion = Distortion(problem.prior)
        self._step = 0.5

    def at(self, airtime: Floats, power: Floats) -> Iterate:
        """A point of the relaxed problem itself, with s = z p / (p + ξ)."""
        return self._iterate(airtime, power, airtime * power / (power + self._half_power))

    def minimise(self, origin: Iterate) -> Iterate:
        """The next iterate, by projected gradient steps on the surrogate that is tight at `origin`."""
        point = origin
        for _ in range(_MAX_STEPS):
            before, point = point, self._descend(origin, point)
            if before.distortion - point.distortion <= _SOLVED * (origin.distortion - point.distortion):
                break
        return self.at(point.airtime, point.power)

    def _descend(self, origin: Iterate, point: Iterate) -> Iterate:
        """One step, in the metric of the constraint's own curvature: 1 in z and 2 in p."""
        supply = self.supply
        widths = (point.power + self._half_power + np.maximum(point.shares - origin.shares, 0)) / point.slopes
        towards_airtime = origin.power - (point.airtime - origin.airtime)
        towards_power = (origin.airtime - point.shares) / 2 - (point.power - origin.power)
        step = self._step
        for _ in range(_MAX_HALVINGS if point is origin else _LATER_HALVINGS):
            wanted = supply.scatter(point.airtime + step * towards_airtime)
            airtime = supply.gather(nearest_airtime(wanted, supply.scatter(widths), self._channels))
            wanted_w = (point.power + step * towards_power) * self.unit_w
            power = self.stores.nearest(wanted_w, widths) / self.unit_w
            trial = self._iterate(airtime, power, self._allowed_shares(origin, airtime, power))
            if trial.distortion <= point.distortion:
                if point is origin:
                    self._step = min(step * _LONGER, 1.0)
                return trial
            step /= 2
        return point

    def _allowed_shares(self, origin: Iterate, airtime: Floats, power: Floats) -> Floats:
        """The larger root of ½ s² + b s = c. Where there is none above zero, the true s is still ≥ 0."""
        moved = (power - origin.power) ** 2 + (airtime - origin.airtime + power - origin.power) ** 2
        b = power + self._half_power - origin.shares
        c = np.maximum(airtime * power - (origin.shares**2 + moved) / 2, 0.0)
        spread = np.sqrt(b * b + 2 * c) + np.abs(b)
        root = np.divide(2 * c, spread, out=spread, where=b > 0)  # the form that cancels no digits
        allowed: Floats = np.minimum(root, airtime * power / (power + self._half_power))
        return allowed

    def _iterate(self, airtime: Floats, power: Floats, shares: Floats) -> Iterate:
        distortion, slopes = self._distortion.with_slopes(self.supply.scatter(shares))
        return Iterate(airtime, power, shares, distortion, self.supply.gather(slopes))
