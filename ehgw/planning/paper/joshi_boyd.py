"""SS: the selection of Joshi and Boyd, which asks what each mote sees and not what energy it has."""

import numpy as np
from scipy import sparse

from ehgw.model.arrays import Bools, Floats
from ehgw.model.network import Network
from ehgw.model.prior import Prior
from ehgw.planning.paper.window import WindowPlan, WindowPolicy, even_power_w, until_deadline
from ehgw.planning.policy import Situation
from ehgw.planning.progress import Progress, closeness, unwatched
from ehgw.planning.solvers.distortion import Distortion
from ehgw.planning.solvers.qp import QuadraticProgram
from ehgw.planning.solvers.selection import largest, proportional, seeing

_GAP = 1e-6
"""Tight, because only the order of the z is used, and near the K-th they lie close together."""
_WARM_UP_STEPS = 30
_MAX_NEWTON_STEPS = 50
_MAX_HALVINGS = 20
_NEWCOMERS = 20
"""A Newton step moves the motes that have a part, and this many more than K of the most promising."""
_SETTINGS = {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iter": 2000, "adaptive_rho_interval": 50}


def relax(prior: Prior, channels: int, progress: Progress = unwatched) -> Floats:
    """The z in [0, 1] with Σ z = K that minimises D, (M,), by sequential quadratic programs."""
    useful = seeing(prior)
    if useful.sum() <= channels:
        return useful.astype(float)
    distortion = Distortion(prior)
    parts = _warm_start(distortion, useful, channels, progress)
    for _ in range(_MAX_NEWTON_STEPS):
        total, (slopes,) = distortion.with_slopes(parts[None])
        gap = (np.sort(slopes)[-channels:].sum() - slopes @ parts) / total
        progress(closeness(gap, _GAP))
        if gap <= _GAP:
            break
        moving = (parts > _GAP) | (largest(slopes, channels + _NEWCOMERS) & useful)
        target = np.zeros_like(parts)
        target[moving] = _newton(distortion.curvature(parts, moving), slopes[moving], parts[moving], channels)
        for _ in range(_MAX_HALVINGS):
            if distortion(target[None])[0] < total:
                break
            target = (parts + target) / 2
        else:
            break
        parts = target
    return parts


def ranking(prior: Prior, channels: int, progress: Progress = unwatched) -> Floats:
    """Orders the motes by z, and those with equal z by what more of them would bring. (M,)."""
    parts = relax(prior, channels, progress)
    _, (slopes,) = Distortion(prior).with_slopes(parts[None])
    scores: Floats = seeing(prior) * (parts + _GAP * slopes / slopes.max())
    return scores


def _warm_start(distortion: Distortion, useful: Bools, channels: int, progress: Progress) -> Floats:
    """Cheap multiplicative steps show who matters, so that the dense programs hold only those motes."""
    parts = proportional(useful.astype(float), channels)
    for _ in range(_WARM_UP_STEPS):
        progress(0.0)
        parts = proportional(parts * np.sqrt(distortion.with_slopes(parts[None])[1][0]), channels)
    components = len(distortion.variances)
    # Some optimum has at most K whole parts, and a fraction for each entry of the information matrix.
    return proportional(parts * largest(parts, channels + components * (components + 1) // 2), channels)


def _newton(hessian: Floats, slopes: Floats, parts: Floats, channels: int) -> Floats:
    motes, scale = len(parts), slopes.max()
    rules = sparse.csc_matrix(sparse.vstack([sparse.identity(motes), sparse.csc_matrix(np.ones((1, motes)))]))
    low, high = np.append(np.zeros(motes), channels), np.append(np.ones(motes), channels)
    quadratic, linear = sparse.csc_matrix(np.triu(hessian) / scale), -(slopes + hessian @ parts) / scale
    program = QuadraticProgram(quadratic, linear, rules, low, high, **_SETTINGS)
    program.start_from(parts)
    return proportional(program.solve().clip(0.0, 1.0), channels)


class SsPolicy(WindowPolicy):
    def __init__(self, network: Network, window: int) -> None:
        super().__init__(network, window)
        self._ranked: tuple[Prior, Floats] | None = None

    def plan(self, situation: Situation, slots: int) -> WindowPlan:
        prior, channels = situation.prior, self.network.channels
        if self._ranked is None or not _same(self._ranked[0], prior):
            self._ranked = prior, ranking(prior, channels, until_deadline(situation))
        chosen = largest(self._ranked[1] * situation.available, channels)
        power_w = chosen * even_power_w(self.network, situation, slots)
        return WindowPlan.steady(power_w, saving=chosen, slots=slots)


def _same(one: Prior, other: Prior) -> bool:
    parts = ("cross_covariance", "covariance", "noise_variance")
    return one is other or all(np.array_equal(getattr(one, part), getattr(other, part)) for part in parts)
