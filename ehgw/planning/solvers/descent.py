"""The iteration that the convex solvers share, which stops on a certificate.

For a fixed estimator, D is a constant plus Σ width² / x over the resources x, with width = x √(−∂D/∂x).
So sharing the resources out by those widths, and then taking the widths anew, never raises D. The steps are
short, and here they are lengthened on the logarithm of the widths.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.planning.progress import Progress, closeness

_MAX_ITERATIONS = 2000
"""Some tens are usual. If this many do not close the gap, the answer says how wide it is."""
_DORMANT = 1e-6
"""No resource falls far below this share of its typical size: from zero it could never come back."""
_STRIDE = 1.6
"""In plain steps. Near the optimum, anything below 2 is stable."""
_RUN_UP = 10
"""After this many good steps, half of the last one carries over. Easy problems end before it rings."""
_MOST_INERTIA = 0.9
"""With more, the ringing would never die down."""
_MEMORY = 0.6
"""The weight of earlier tangents in the certificate. Momentum makes prices ring; a mean is steadier."""
_CHECK_EVERY = 3
"""In a long run the certificate, which costs a tenth of an iteration, is not worth taking each time."""
_LONGEST_STEP = 1.0
"""A width changes by at most a factor of e a step."""


class Model(Protocol):
    """A convex distortion over a flat array of resources."""

    typical: Floats

    def pour(self, widths: Floats) -> Floats:
        """The feasible resources that minimise Σ width² / x."""

    def evaluate(self, resources: Floats) -> tuple[float, Floats]:
        """D, and the prices −∂D/∂x."""

    def worth(self, prices: Floats) -> float:
        """The most that Σ price · x can be over all feasible resources."""


@dataclass(frozen=True, eq=False)
class Point:
    resources: Floats
    prices: Floats
    distortion: float


def minimise(model: Model, gap: float, progress: Progress) -> tuple[Point, float]:
    """The best point found, and a floor under every point's distortion, within `gap` of it."""
    dormant = _DORMANT * model.typical
    best = point = _visit(model, model.typical)
    plane = _Plane.tangent_at(point)
    floor = max(plane.lowest(model), 0.0)
    widths = np.maximum(point.resources, dormant) * np.sqrt(point.prices)
    momentum = _Momentum(len(widths))
    checks = 0
    for _ in range(_MAX_ITERATIONS):
        if best.distortion - floor <= gap * floor:
            break
        progress(closeness(1 - floor / best.distortion, gap))
        before, point = point, _visit(model, widths)
        fall = before.distortion - point.distortion
        best = point if point.distortion < best.distortion else best
        if abs(fall) < gap * point.distortion:  # until then the certificate cannot hold, so spare its cost
            plane = _Plane.tangent_at(point).blended(plane, _MEMORY if checks > _RUN_UP else 0.0)
            checks += 1
            if checks <= _RUN_UP or checks % _CHECK_EVERY == 0:
                floor = max(floor, plane.lowest(model))
        root = np.sqrt(point.prices)
        widths *= np.exp(momentum.step(np.log(point.resources * root / widths), fall >= 0))
        np.maximum(widths, dormant * root, out=widths)
    return best, floor


def _visit(model: Model, widths: Floats) -> Point:
    resources = model.pour(widths)
    distortion, prices = model.evaluate(resources)
    return Point(resources, prices, distortion)


class _Plane(NamedTuple):
    """height − prices · x, which lies below D everywhere: D is convex, so its tangents and their means do."""

    height: float
    prices: Floats

    @classmethod
    def tangent_at(cls, point: Point) -> "_Plane":
        return cls(point.distortion + float(point.prices @ point.resources), point.prices)

    def blended(self, other: "_Plane", share: float) -> "_Plane":
        height = self.height + share * (other.height - self.height)
        return _Plane(height, self.prices + share * (other.prices - self.prices))

    def lowest(self, model: Model) -> float:
        return self.height - model.worth(self.prices)


class _Momentum:
    """A heavy ball, which gathers inertia while D falls and turns cautious when it rises."""

    def __init__(self, size: int) -> None:
        self._velocity = np.zeros(size)
        self._stride = _STRIDE
        self._streak = 0.0

    def step(self, pull: Floats, fell: bool) -> Floats:
        if fell:
            self._streak += 1
        else:
            self._streak /= 2
            self._stride = (1 + self._stride) / 2
        inertia = min(self._streak / (self._streak + _RUN_UP), _MOST_INERTIA)
        velocity = inertia * self._velocity + (1 + inertia) * self._stride * pull
        self._velocity = np.minimum(np.maximum(velocity, -_LONGEST_STEP), _LONGEST_STEP)
        return self._velocity
