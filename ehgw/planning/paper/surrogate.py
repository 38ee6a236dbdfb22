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
from ehgw.planning.solvers.selection import nearest_airtime
from ehgw.planning.solvers.stores import stores_for
from ehgw.planning.solvers.supply import Supply


@dataclass(frozen=True)
class SurrogateSettings:
    """The tuned numbers of the projected gradient steps on one surrogate."""

    max_steps: int = 6
    """A surrogate is only a step itself, so it need not be solved closely."""
    solved_share: float = 0.2
    """It counts as solved once a step brings less than this share of what it has brought so far."""
    first_halvings: int = 12
    """Of the first step's length. That step is sure to lead downhill, if it is short enough."""
    later_halvings: int = 3
    """Later steps may pull on shares that are held at zero, and never succeed."""
    first_length: float = 0.5
    """As a share of a full step, which usually overshoots."""
    growth: float = 1.1
    """The factor by which the length recovers after each success."""


SURROGATE = SurrogateSettings()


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
    """Minimises the surrogate over a supply's N cells."""

    def __init__(self, problem: Problem, supply: Supply) -> None:
        self.supply, self.stores = supply, stores_for(supply)
        self._channels = min(problem.network.channels, problem.motes)
        # The bound adds z to p, so it depends on p's unit. In that of a mote's power while it has its fair
        # turn on a channel, both move at a like pace, and the plan is the same in joules and in microjoules.
        self.unit_w = self.stores.typical_w * problem.motes / self._channels
        self._half_power = supply.gather(problem.half_power_w) / self.unit_w
        self._distortion = Distortion(problem.prior)
        self._step = SURROGATE.first_length

    def at(self, airtime: Floats, power: Floats) -> Iterate:
        """z and p, both (N,), to a point of the relaxed problem itself, with s = z p / (p + ξ)."""
        return self._iterate(airtime, power, airtime * power / (power + self._half_power))

    def minimise(self, origin: Iterate) -> Iterate:
        """The next iterate, by projected gradient steps on the surrogate that is tight at `origin`."""
        point = origin
        for _ in range(SURROGATE.max_steps):
            before, point = point, self._descend(origin, point)
            if before.distortion - point.distortion <= SURROGATE.solved_share * (
                origin.distortion - point.distortion
            ):
                break
        return self.at(point.airtime, point.power)

    def _descend(self, origin: Iterate, point: Iterate) -> Iterate:
        """One step, in the metric of the constraint's own curvature: 1 in z and 2 in p."""
        supply = self.supply
        widths = (point.power + self._half_power + np.maximum(point.shares - origin.shares, 0)) / point.slopes
        towards_airtime = origin.power - (point.airtime - origin.airtime)
        towards_power = (origin.airtime - point.shares) / 2 - (point.power - origin.power)
        step = self._step
        for _ in range(SURROGATE.first_halvings if point is origin else SURROGATE.later_halvings):
            wanted = supply.scatter(point.airtime + step * towards_airtime)
            airtime = supply.gather(nearest_airtime(wanted, supply.scatter(widths), self._channels))
            wanted_w = (point.power + step * towards_power) * self.unit_w
            power = self.stores.nearest(wanted_w, widths) / self.unit_w
            trial = self._iterate(airtime, power, self._allowed_shares(origin, airtime, power))
            if trial.distortion <= point.distortion:
                if point is origin:
                    self._step = min(step * SURROGATE.growth, 1.0)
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
