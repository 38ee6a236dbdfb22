"""The frame's noise is small, and is what the decoder says it is."""

import numpy as np
import pytest

from tests.wire.trials import gaussian, run


@pytest.mark.parametrize(("samples", "limit"), [(64, 1.85), (512, 1.55)])
@pytest.mark.parametrize("rate", [2, 2.11, 3, 8, 30])
def test_noise_is_close_to_the_papers(samples, limit, rate):
    bits = int(rate * samples)
    trial = run(gaussian(samples), bits)
    assert 1 < trial.against_paper(bits) <= limit
    assert np.mean(trial.errors**2) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("samples", "bits"), [(1, 1), (1, 2), (1, 3), (2, 2), (4, 8), (8, 2), (8, 6), (16, 8), (16, 32), (64, 64)]
)
def test_an_mmse_estimate_is_as_good_as_it_claims(samples, bits):
    assert run(gaussian(samples), bits).true_over_published() == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(("samples", "bits"), [(1, 2), (8, 6), (16, 32)])
@pytest.mark.parametrize("spread", [1e-6, 0.3, 1.0, 1e6])
def test_noise_is_centred_and_unrelated_to_the_readings_whatever_the_spread(samples, bits, spread):
    trial = run(gaussian(samples, 8000), bits, spread=spread)
    assert abs(trial.errors.mean()) < 0.04
    assert np.mean(trial.errors**2) == pytest.approx(1, abs=0.04)
    assert abs(np.mean(trial.errors * trial.readings)) < 0.04


def test_a_steady_reading_gets_unrelated_noise_across_motes_slots_and_samples():
    one, other = (run(np.full((4000, 2), [0.3, -0.9]), 4, mote=mote).errors for mote in ("m01", "m02"))
    for first, second in [(one, other), (one[1:], one[:-1]), (one[:, 0], one[:, 1])]:
        assert abs(np.mean(first * second)) < 0.05


def test_nearly_constant_samples_spend_their_bits_on_what_varies():
    offsets = np.random.default_rng(0).standard_normal((500, 1))
    trial = run(offsets + 0.01 * gaussian(16, 8000), 32)
    assert trial.against_paper(32) < 2 * 0.01**2
    assert np.mean(trial.errors**2) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("spread", [0.0, 1e-30, 1.0, 1e30, 1e300])
def test_a_first_day_without_a_prediction_costs_little(spread):
    trial = run(101_325 + gaussian(64, 2000), 256, spread=spread)
    assert trial.against_paper(256) < 3


@pytest.mark.parametrize("outlier", [9.0, -1e3, 1e12, 1e30])
@pytest.mark.parametrize(("samples", "bits"), [(1, 3), (16, 4), (16, 64), (4096, 8192)])
def test_an_outlier_costs_precision_and_is_not_clipped(samples, bits, outlier):
    readings = gaussian(samples, samples)
    readings[0, -1] = outlier
    trial = run(readings, bits)
    assert np.abs(trial.errors).max() < 1.01 * np.sqrt(3)
    if bits >= 2 * samples:
        assert trial.decoded[0, -1] == pytest.approx(outlier, rel=0.2)
