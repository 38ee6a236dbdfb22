import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm, truncnorm

from ehgw.fusion.evidence import NO_SILENCE, Silence, Uplinks
from ehgw.fusion.silence import truncated
from ehgw.fusion.tracker import Tracker
from ehgw.model.prior import ComponentPrior
from ehgw.model.source import SourceModel

NEIGHBOURS = SourceModel(
    ("a", "b"), np.zeros(2), ComponentPrior(np.ones((2, 1)), np.ones((1, 1)), np.full(2, 1e-4))
)


@given(st.floats(-6, 6), st.floats(0.01, 50))
def test_a_cut_gaussian_has_scipys_moments(low, width):
    mean, variance, chance = np.ravel(truncated(np.array([low]), np.array([low + width])))
    assert (mean, variance) == pytest.approx(truncnorm.stats(low, low + width), rel=0.01, abs=0.003)
    assert chance == pytest.approx(norm.sf(low) - norm.sf(low + width), rel=0.01)


def silent(expected=0.5, confidence=1.0):
    return Silence(np.array([0]), *np.array([[expected], [0.1], [0.0], [confidence]]))


def after(silences, model=NEIGHBOURS.with_memory(100.0)):  # noqa: B008
    tracker = Tracker(model, 1.0, 1, 1.0)
    tracker.predict(1.0)
    tracker.update([], Uplinks.fresh(np.array([0]), np.array([0.5])))
    for silence in silences:
        tracker.predict(1.0)
        fused = tracker.update([], silence=silence)
    return fused


@pytest.mark.parametrize("model", [NEIGHBOURS, NEIGHBOURS.with_memory(100.0)])
def test_silence_informs_the_mote_and_its_neighbour(model):
    unheard, quiet = after([NO_SILENCE] * 20, model), after([silent()] * 20, model)
    assert quiet.value == pytest.approx(0.5, abs=0.02)
    assert quiet.std.max() < 0.07 < 0.4 < unheard.std.min()


def test_a_doubtful_silence_leaves_a_wider_error_bar():
    assert after([silent(confidence=0.7)] * 3).std[0] > 1.5 * after([silent()] * 3).std[0]


def test_a_lapsed_silence_is_taken_back():
    quiet = [silent()] * 20
    assert after([*quiet, silent(confidence=0.0)]).std[0] > 2 * after([*quiet, NO_SILENCE]).std[0]


def test_a_band_far_from_the_forecast_wins():
    assert after([silent(expected=1e4)]).value[0] == pytest.approx(1e4, abs=0.11)


def test_the_distortion_is_the_sum_of_the_published_variances_without_noise():
    fused = after([silent()] * 20)
    assert fused.distortion == pytest.approx(np.sum(fused.std**2 - fused.noise_variance))
