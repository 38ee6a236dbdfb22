"""Slow, obvious solvers that share no maths with the product."""

import cvxpy as cp
import numpy as np
import scipy.sparse


def half_power_w(problem):
    prior = problem.prior
    signal = np.diag(prior.coefficients @ prior.covariance @ prior.coefficients.T)
    return (signal / prior.noise_variance + 1) / problem.channel_gain


def information(problem, shares):
    """One slot's inverse posterior covariance."""
    prior = problem.prior
    weighted = prior.coefficients.T * (shares / prior.noise_variance)
    return weighted @ prior.coefficients + np.linalg.inv(prior.covariance)


def total_distortion(problem, power_w):
    shares = power_w / (power_w + half_power_w(problem))
    return sum(np.trace(np.linalg.inv(information(problem, row))) for row in shares)


def cvxpy_distortion(problem, weights):
    """The sum of D, where `weights` (T, M) multiply each aaᵀ."""
    coefficients = problem.prior.coefficients
    components = coefficients.shape[1]
    outer = np.einsum("ij,ik->ijk", coefficients, coefficients).reshape(problem.motes, -1)
    inverse, identity = np.linalg.inv(problem.prior.covariance), np.eye(components)
    matrices = [cp.reshape(row @ outer, (components, components), order="C") + inverse for row in weights]
    return sum(cp.matrix_frac(identity, matrix) for matrix in matrices)


def cvxpy_stores(problem, power_w):
    network = problem.network
    spent_j = cp.cumsum(power_w, axis=0) * network.slot_s
    rules = [power_w <= network.max_power_w[None]] if np.isfinite(network.max_power_w).all() else []
    if np.isinf(network.capacity_j).all():
        return [*rules, spent_j <= problem.arrivals_j.cumsum(axis=0)]
    kept_j = cp.cumsum(problem.arrivals_j - cp.Variable(power_w.shape, nonneg=True), axis=0)
    before_j = kept_j - spent_j + power_w * network.slot_s
    return [*rules, spent_j <= kept_j, before_j <= network.capacity_j[None]]


def cvxpy_allocation(problem, selection, **settings):
    """The best powers by Clarabel, in the well-scaled form: g = ξs, with g ≤ p − p²/(p + ξ).

    Only selected cells get variables, and all their cones are stated at once.
    """
    cells = np.flatnonzero(selection)
    scatter = scipy.sparse.csr_array(
        (np.ones(len(cells)), (cells, np.arange(len(cells)))), shape=(selection.size, len(cells))
    )
    xi = half_power_w(problem)
    p, g = cp.Variable(len(cells), nonneg=True), cp.Variable(len(cells))
    power_w, useful_w = (cp.reshape(scatter @ each, selection.shape, order="C") for each in (p, g))
    # p² ≤ (p − g)(p + ξ), with both factors brought to the same size.
    root = np.sqrt(xi.ravel()[cells])
    lost, whole = cp.multiply(p - g, root), (p + root**2) / root
    cone = cp.SOC(lost + whole, cp.vstack([2 * p, lost - whole]), axis=0)
    weights = cp.multiply(useful_w, 1 / (xi * problem.prior.noise_variance))
    model = cp.Problem(
        cp.Minimize(cvxpy_distortion(problem, weights)), [cone, *cvxpy_stores(problem, power_w)]
    )
    model.solve(cp.CLARABEL, **settings)
    return np.maximum(power_w.value, 0.0)


def cvxpy_joshi_boyd(problem):
    """The least distortion of one slot over fractional selections, without encoding noise."""
    parts = cp.Variable(problem.motes, nonneg=True)
    objective = cvxpy_distortion(problem, [parts / problem.prior.noise_variance])
    rules = [parts <= 1, cp.sum(parts) == problem.network.channels]
    return cp.Problem(cp.Minimize(objective), rules).solve(cp.CLARABEL)


def algorithm_2(problem, selection, step=0.05, iterations=5000):
    """The paper's Uzawa iteration, with the factor 1/σ² that its gradient lacks."""
    xi, noise = half_power_w(problem), problem.prior.noise_variance
    shares, duals = np.zeros(xi.shape), np.zeros(xi.shape)
    for _ in range(iterations):
        posteriors = np.linalg.inv([information(problem, row) for row in shares])
        slopes = np.square(problem.prior.coefficients @ posteriors).sum(axis=2) / noise
        shares = selection * np.maximum(shares - step * (duals - slopes), 0)
        power_w = directional_waterfilling(problem, np.sqrt(xi * duals), xi)
        duals = np.maximum(duals + step * (shares - power_w / (power_w + xi)), 0)
    return power_w


def directional_waterfilling(problem, widths, xi):
    """p = [width × level − ξ]⁺. Slot t's level is the max over a ≤ t of the min over b ≥ t of a..b's own."""
    slots, inflow_w = problem.slots, problem.arrivals_j / problem.network.slot_s
    levels = np.full((slots, slots, problem.motes), np.inf)
    for first, last in zip(*np.triu_indices(slots), strict=True):
        span = slice(first, last + 1)
        order = np.argsort(-widths[span] / xi[span], axis=0)
        width, ground = (np.take_along_axis(each[span], order, 0).cumsum(axis=0) for each in (widths, xi))
        levels[first, last] = ((inflow_w[span].sum(axis=0) + ground) / np.maximum(width, 1e-30)).min(axis=0)
    level = np.array([levels[: slot + 1, slot:].min(axis=1).max(axis=0) for slot in range(slots)])
    return np.maximum(widths * level - xi, 0)
