"""The smoother against slow, obvious Gaussian conditioning."""

import numpy as np
import pytest

from ehgw.fusion.hindsight import smoother
from ehgw.fusion.hindsight.roughness import Roughness
from ehgw.model.source import Dynamics
from tests.fusion.filter.test_kalman import MOTES, field_covariance, some_layers

ROWS, NOISE_VARIANCE = 14, 0.1


@pytest.mark.parametrize("window_bytes", [1e9, 8000])
@pytest.mark.parametrize("seed", range(3))
def test_the_smoother_equals_conditioning_on_all_readings_at_once(seed, window_bytes, monkeypatch):
    monkeypatch.setattr(smoother, "_WINDOW_BYTES", window_bytes)
    rng = np.random.default_rng(seed)
    layers, readings = some_layers(rng), rng.normal(size=(ROWS, MOTES))
    readings[rng.random(readings.shape) < 0.6] = readings[5] = np.nan
    dynamics = Dynamics(tuple(layers), np.full(MOTES, NOISE_VARIANCE))
    even = Roughness(np.ones(ROWS), np.ones((ROWS, MOTES)))
    found = smoother.Smoother(readings, 2.0, dynamics, even).run(lambda _: None)

    joint = np.block([[field_covariance(layers, 2.0 * abs(a - b)) for a in range(ROWS)] for b in range(ROWS)])
    joint += NOISE_VARIANCE * np.eye(len(joint))
    seen = np.isfinite(readings)
    values, at = readings[seen], seen.ravel()
    precision, cross = np.linalg.inv(joint[at][:, at]), joint[~at][:, at]
    np.testing.assert_allclose(found.value[~seen], cross @ precision @ values, atol=1e-9)
    np.testing.assert_allclose(
        found.variance[~seen], (joint[~at][:, ~at] - cross @ precision @ cross.T).diagonal(), atol=1e-9
    )
    np.testing.assert_allclose(
        found.squares[seen], (precision @ values) ** 2 / precision.diagonal(), atol=1e-9
    )
