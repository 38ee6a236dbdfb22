"""The iteration that the convex solvers share, which stops on a certificate.

For a fixed estimator, D is a constant plus Σ width² / x over the resources x, with width = x √(−∂D/∂x).
So sharing the resources out by those widths, and then taking the widths anew, never raises D. The steps are
short, and here they are lengthened on the logarithm of the widths.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.progress import Progress, convergence


@dataclass(frozen=True)
class DescentSettings:
    """The tuned numbers of `minimise`."""

    max_iterations: int = 2000
    """Some tens are usual. If this many do not close the gap, the answer says how wide it is."""
    least_resource: float = 1e-6
    """As a share of a resource's typical size. From zero it could never come back."""
    stride: float = 1.6
    """In plain steps. Near the optimum, anything below 2 is stable."""
    run_up_steps: int = 10
    """After this many good steps, half of the last one carries over. Easy problems end before it rings."""
    most_inertia: float = 0.9
    """The share of a step that carries over. With more, the ringing would never die down."""
    tangent_memory: float = 0.6
    """The weight of earlier tangents in the certificate. Momentum makes prices ring; a mean is steadier."""
    check_every: int = 3
    """In iterations of a long run. The certificate costs a tenth of one."""
    longest_step: float = 1.0
    """In the logarithm of a width, so that one poor price cannot throw it far."""


DESCENT = DescentSettings()


class ConvexModel(Protocol):
    """A convex distortion D over a flat array of resources x, (N,)."""

    typical: Floats

    def pour(self, widths: Floats) -> Floats:
        """Widths, (N,), to the feasible x that minimises Σ width² / x."""

    def evaluate(self, resources: Floats) -> tuple[float, Floats]:
        """x, (N,), to D and the prices −∂D/∂x, (N,)."""

    def max_income(self, prices: Floats) -> float:
        """Prices, (N,), to the largest Σ price · x over all feasible x."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Feasible resources and their prices, both (N,), with the distortion there."""

    resources: Floats
    prices: Floats
    distortion: float


def minimise(model: ConvexModel, gap: float, progress: Progress) -> tuple[Evaluation, float]:
    """A model to its best point, and a certified floor under D that is within the share `gap` of it."""
    dormant = DESCENT.least_resource * model.typical
    best = point = _evaluate(model, model.typical)
    plane = _LowerPlane.tangent_at(point)
    floor = max(plane.lowest(model), 0.0)
    widths = np.maximum(point.resources, dormant) * np.sqrt(point.prices)
    momentum = _Momentum(len(widths))
    checks = 0
    for _ in range(DESCENT.max_iterations):
        if best.distortion - floor <= gap * floor:
            break
        progress(convergence(1 - floor / best.distortion, gap))
        before, point = point, _evaluate(model, widths)
        fall = before.distortion - point.distortion
        best = point if point.distortion < best.distortion else best
        if abs(fall) < gap * point.distortion:  # until then the certificate cannot hold, so spare its cost
            plane = _LowerPlane.tangent_at(point).blended(
                plane, DESCENT.tangent_memory if checks > DESCENT.run_up_steps else 0.0
            )
            checks += 1
            if checks <= DESCENT.run_up_steps or checks % DESCENT.check_every == 0:
                floor = max(floor, plane.lowest(model))
        root = np.sqrt(point.prices)
        widths *= np.exp(momentum.step(np.log(point.resources * root / widths), fall >= 0))
        np.maximum(widths, dormant * root, out=widths)
    return best, floor


def _evaluate(model: ConvexModel, widths: Floats) -> Evaluation:
    resources = model.pour(widths)
    distortion, prices = model.evaluate(resources)
    return Evaluation(resources, prices, distortion)


class _LowerPlane(NamedTuple):
    """height − prices · x, which lies below D everywhere: D is convex, so its tangents and their means do."""

    height: float
    prices: Floats

    @classmethod
    def tangent_at(cls, point: Evaluation) -> "_LowerPlane":
        return cls(point.distortion + float(point.prices @ point.resources), point.prices)

    def blended(self, other: "_LowerPlane", share: float) -> "_LowerPlane":
        height = self.height + share * (other.height - self.height)
        return _LowerPlane(height, self.prices + share * (other.prices - self.prices))

    def lowest(self, model: ConvexModel) -> float:
        return self.height - model.max_income(self.prices)


class _Momentum:
    """A heavy ball, which gathers inertia while D falls and turns cautious when it rises."""

    def __init__(self, size: int) -> None:
        self._velocity = np.zeros(size)
        self._stride = DESCENT.stride
        self._streak = 0.0

    def step(self, pull: Floats, fell: bool) -> Floats:
        """The plain step, (N,), and whether D fell, to the step to take."""
        if fell:
            self._streak += 1
        else:
            self._streak /= 2
            self._stride = (1 + self._stride) / 2
        inertia = min(self._streak / (self._streak + DESCENT.run_up_steps), DESCENT.most_inertia)
        velocity = inertia * self._velocity + (1 + inertia) * self._stride * pull
        self._velocity = np.minimum(np.maximum(velocity, -DESCENT.longest_step), DESCENT.longest_step)
        return self._velocity
