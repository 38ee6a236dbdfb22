"""The filter against slow, obvious Gaussian conditioning."""

import numpy as np
import pytest

from ehgw.fusion.filter.kalman import KalmanFilter
from ehgw.fusion.filter.samples import Measurement, summarise
from ehgw.model.source import Layer

MOTES = 5


def some_layers(rng):
    times_s = (0.0, 0.0), (3.0, 0.0), (40.0, 0.0), (40.0, 3.0)
    return [
        Layer(slow, rng.normal(size=(MOTES, 2)), rng.uniform(0, 1, MOTES), rise) for slow, rise in times_s
    ]


def field_covariance(layers, lag_s):
    """Straight from the definition of a layer."""
    total = 0.0
    for layer in layers:
        slow_s, rise_s = layer.time_constant_s, layer.rise_s
        correlation = np.exp(-lag_s / slow_s) if slow_s else float(lag_s == 0)
        if rise_s:
            correlation = (slow_s * correlation - rise_s * np.exp(-lag_s / rise_s)) / (slow_s - rise_s)
        total += correlation * (layer.loadings @ layer.loadings.T + np.diag(layer.own_variance))
    return total


@pytest.mark.parametrize("seed", range(5))
def test_the_filter_equals_conditioning_on_all_readings_at_once(seed):
    rng = np.random.default_rng(seed)
    layers, times_s = some_layers(rng), rng.exponential(2.0, 12).cumsum()
    motes, values = rng.integers(MOTES, size=12), rng.normal(size=12)
    kalman = KalmanFilter(layers)
    for elapsed_s, mote, value in zip(np.diff(times_s, prepend=0), motes, values, strict=True):
        kalman.advance(elapsed_s)
        kalman.condition(np.array([mote]), Measurement(value - kalman.field[[[mote]]], 0.1 * np.eye(1)))

    readings = list(zip(times_s, motes, strict=True))
    among = np.array([[field_covariance(layers, abs(s - t))[i, j] for s, i in readings] for t, j in readings])
    cross = np.array([field_covariance(layers, times_s[-1] - t)[i] for t, i in readings])
    gain = np.linalg.solve(among + 0.1 * np.eye(12), cross).T
    np.testing.assert_allclose(kalman.field, gain @ values, atol=1e-9)
    np.testing.assert_allclose(
        kalman.field_covariance(np.ones(MOTES)), field_covariance(layers, 0) - gain @ cross, atol=1e-9
    )


def test_one_long_step_equals_many_short_ones():
    layers = some_layers(np.random.default_rng(0))
    long, short = KalmanFilter(layers), KalmanFilter(layers)
    for kalman, steps in (long, 1), (short, 50):
        kalman.condition(np.array([0, 3]), Measurement(np.array([[1.0], [-2.0]]), 0.1 * np.eye(2)))
        for _ in range(steps):
            kalman.advance(10 / steps)
    np.testing.assert_allclose(long.mean, short.mean, atol=1e-12)
    np.testing.assert_allclose(long.covariance, short.covariance, atol=1e-12)


@pytest.mark.parametrize("noise_variance", [1e-6, 0.01, 1.0])
def test_one_update_with_a_slots_average_is_nearly_as_good_as_one_for_each_sample(noise_variance):
    layers, motes, samples = [Layer(50.0, np.zeros((2, 0)), np.ones(2))], np.array([0]), 16
    each, once = KalmanFilter(layers), KalmanFilter(layers)
    for _ in range(samples):
        each.advance(1 / samples)
        each.condition(motes, Measurement(np.zeros((1, 1)), noise_variance * np.eye(1)))
    step = once.motion.step(1 / samples, samples - 1, motes, np.ones(1))
    once.condition(motes, summarise(np.zeros((1, samples)), np.full(1, noise_variance), np.zeros(1), step))
    assert once.field_variance[0] == pytest.approx(each.field_variance[0], rel=0.03)


def test_nothing_but_the_filter_can_write_its_state():
    kalman = KalmanFilter(some_layers(np.random.default_rng(0)))
    for state in kalman.mean, kalman.covariance:
        with pytest.raises(ValueError, match="read-only"):
            state[0] = 1.0
