"""SS: the selection of Joshi and Boyd, which asks what each mote sees and not what energy it has."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.model.prior import Prior
from ehgw.planning.paper.window import WindowPlan, WindowPolicy, even_power_w, until_deadline
from ehgw.planning.policy import Situation
from ehgw.planning.progress import Progress, convergence, unwatched
from ehgw.planning.solvers.distortion import Distortion
from ehgw.planning.solvers.qp import QuadraticProgram
from ehgw.planning.solvers.selection import informative, largest, proportional


@dataclass(frozen=True)
class NewtonSettings:
    """The tuned numbers of the Joshi–Boyd relaxation."""

    gap: float = 1e-6
    """As a share of D. Only the order of the z is used, and near the K-th they lie close together."""
    warm_up_steps: int = 30
    """Multiplicative steps, each far cheaper than one of Newton's."""
    max_steps: int = 50
    """A bound on the time: convergence is quadratic."""
    max_halvings: int = 20
    """A step that is a millionth as long and gains nothing has met rounding."""
    newcomers: int = 20
    """A step moves the motes that have a part, and this many more than K of the most promising."""


NEWTON = NewtonSettings()
_OSQP = {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iter": 2000, "adaptive_rho_interval": 50}


def relax(prior: Prior, channels: int, progress: Progress = unwatched) -> Floats:
    """A prior to the z in [0, 1], (M,), with Σ z = K that minimises D, by sequential quadratic programs."""
    useful = informative(prior)
    if useful.sum() <= channels:
        return useful.astype(float)
    distortion = Distortion(prior)
    parts = _warm_start(distortion, useful, channels, progress)
    for _ in range(NEWTON.max_steps):
        total, (slopes,) = distortion.with_slopes(parts[None])
        gap = (np.sort(slopes)[-channels:].sum() - slopes @ parts) / total
        progress(convergence(gap, NEWTON.gap))
        if gap <= NEWTON.gap:
            break
        moving = (parts > NEWTON.gap) | (largest(slopes, channels + NEWTON.newcomers) & useful)
        target = np.zeros_like(parts)
        target[moving] = _newton(distortion.curvature(parts, moving), slopes[moving], parts[moving], channels)
        for _ in range(NEWTON.max_halvings):
            if distortion(target[None])[0] < total:
                break
            target = (parts + target) / 2
        else:
            break
        parts = target
    return parts


def ranking(prior: Prior, channels: int, progress: Progress = unwatched) -> Floats:
    """A prior to scores, (M,), that order the motes by z, and those with equal z by −∂D/∂z."""
    parts = relax(prior, channels, progress)
    _, (slopes,) = Distortion(prior).with_slopes(parts[None])
    scores: Floats = informative(prior) * (parts + NEWTON.gap * slopes / slopes.max())
    return scores


def _warm_start(distortion: Distortion, useful: Bools, channels: int, progress: Progress) -> Floats:
    """A first z, (M,), from multiplicative steps. It is sparse, so the dense programs stay small."""
    parts = proportional(useful.astype(float), channels)
    for _ in range(NEWTON.warm_up_steps):
        progress(0.0)
        parts = proportional(parts * np.sqrt(distortion.with_slopes(parts[None])[1][0]), channels)
    components = len(distortion.variances)
    # Some optimum has at most K whole parts, and a fraction for each entry of the information matrix.
    return proportional(parts * largest(parts, channels + components * (components + 1) // 2), channels)


def _newton(hessian: Floats, slopes: Floats, parts: Floats, channels: int) -> Floats:
    """The feasible z, (K,), that minimises D's quadratic model about `parts`."""
    motes, scale = len(parts), slopes.max()
    rules = sparse.csc_matrix(sparse.vstack([sparse.identity(motes), sparse.csc_matrix(np.ones((1, motes)))]))
    low, high = np.append(np.zeros(motes), channels), np.append(np.ones(motes), channels)
    quadratic, linear = sparse.csc_matrix(np.triu(hessian) / scale), -(slopes + hessian @ parts) / scale
    program = QuadraticProgram(quadratic, linear, rules, low, high, **_OSQP)
    program.start_from(parts)
    return proportional(program.solve().clip(0.0, 1.0), channels)


class SsPolicy(WindowPolicy):
    """Online SS: the best ranked motes that are available spend evenly over the window."""

    def __init__(self, network: Network, window: int) -> None:
        super().__init__(network, window)
        self._ranked: tuple[Prior, Floats] | None = None

    def plan(self, situation: Situation, slots: int) -> WindowPlan:
        prior, channels = situation.prior, self.network.channels
        if self._ranked is None or not _equal_priors(self._ranked[0], prior):
            self._ranked = prior, ranking(prior, channels, until_deadline(situation))
        chosen = largest(self._ranked[1] * situation.available, channels)
        power_w = chosen * even_power_w(self.network, situation, slots)
        return WindowPlan.steady(power_w, saving=chosen, slots=slots)


def _equal_priors(one: Prior, other: Prior) -> bool:
    parts = ("cross_covariance", "covariance", "noise_variance")
    return one is other or all(np.array_equal(getattr(one, part), getattr(other, part)) for part in parts)
