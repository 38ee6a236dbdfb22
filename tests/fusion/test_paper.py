"""A model with only the paper's keys gives exactly the paper's MMSE estimate."""

import numpy as np
import pytest

from ehgw.fusion.tracker import Observation
from tests.fusion.fields import paper_model, tracker_for


@pytest.mark.parametrize("seed", range(12))
def test_each_slot_is_the_mmse_formula_whatever_came_before(seed):
    rng = np.random.default_rng(seed)
    motes, components, samples = rng.integers(1, 15), rng.integers(1, 6), rng.integers(1, 9)
    model = paper_model(motes, components, seed)
    prior, tracker = model.prior, tracker_for(model, samples)
    for _ in range(5):
        forecast = tracker.predict(rng.choice([0.0, 1.0, 1e6]))
        used = rng.permutation(motes)[: rng.integers(motes + 1)]
        centred, encoding = 3 * rng.normal(size=(len(used), samples)), rng.choice([0, 0.4], len(used))
        fused = tracker.update(list(map(Observation, used, model.mean[used, None] + centred, encoding)))

        weighted = prior.coefficients[used].T / (prior.noise_variance[used] + encoding)
        posterior = np.linalg.inv(weighted @ prior.coefficients[used] + np.linalg.inv(prior.covariance))
        source = posterior @ weighted @ centred
        variance = (prior.coefficients @ posterior @ prior.coefficients.T).diagonal() + prior.noise_variance
        assert forecast.prior is prior
        np.testing.assert_allclose(forecast.center, model.mean)
        np.testing.assert_allclose(forecast.spread**2, prior.reading_variance)
        np.testing.assert_allclose(fused.source, source.T, atol=1e-8)
        np.testing.assert_allclose(fused.value, model.mean + prior.coefficients @ source[:, -1], atol=1e-8)
        np.testing.assert_allclose(fused.std**2, variance)
        assert fused.distortion == pytest.approx(posterior.trace())


def test_no_reading_is_too_wild_for_the_paper():
    tracker = tracker_for(paper_model())
    tracker.predict(1.0)
    assert not tracker.update([Observation(0, np.array([1e6]), 0.0)]).refused.any()


def test_ten_thousand_motes_are_fused():
    model = paper_model(10_000, 5)
    tracker = tracker_for(model, 4)
    tracker.predict(1.0)
    fused = tracker.update([Observation(mote, np.full(4, model.mean[mote]), 0.0) for mote in range(50)])
    assert fused.distortion < 0.01 * model.prior.covariance.trace()
