"""The tracker on fields with memory."""

import numpy as np
import pytest

from ehgw.fusion.tracker import Observation
from tests.fusion.fields import draw, held, paper_model, play, rms, room_model, scaled, tracker_for

MODEL = room_model()
READINGS = draw(MODEL, 600)[1]


@pytest.mark.soak
@pytest.mark.parametrize(("samples", "noise_variance"), [(1, 1e-3), (2, 0.01), (16, 0.05)])
def test_error_bars_and_distortion_are_honest(samples, noise_variance):
    model = room_model(noise_variance=noise_variance)
    field, readings = draw(model, 1500, samples)
    run = play(tracker_for(model, samples), readings)
    assert 0.93 < run.coverage() < 0.97
    true_distortion = np.square(run.value - field[:, -1]).sum(axis=1)
    assert run.distortion[30:].mean() == pytest.approx(true_distortion[30:].mean(), rel=0.1)
    assert not run.refused.any()
    assert not run.stuck.any()


def test_memory_beats_polling_and_holding():
    assert rms(play(tracker_for(MODEL), READINGS).error[30:]) < 0.6 * rms(held(READINGS)[30:])


def test_a_mote_that_was_heard_is_published_as_it_read():
    assert np.abs(play(tracker_for(MODEL), READINGS[:50], channels=12).error).max() < 1e-12


def test_the_published_source_is_the_models_own():
    model = paper_model().with_memory(100.0)
    tracker, source = tracker_for(model, 4), np.array([1.0, -2.0, 0.5])
    tracker.predict(1.0)
    readings = model.mean + model.coefficients @ source
    fused = tracker.update([Observation(mote, np.full(4, value), 0.0) for mote, value in enumerate(readings)])
    np.testing.assert_allclose(fused.source, np.tile(source, (4, 1)), atol=0.1)


def test_the_forecast_holds_the_last_news_and_loses_it_over_downtime():
    tracker = tracker_for(MODEL)
    run = play(tracker, READINGS[:100])
    soon = tracker.predict(1.0)
    np.testing.assert_allclose(soon.center, run.value[-1], atol=0.05)
    np.testing.assert_allclose(soon.spread**2, soon.prior.reading_variance)
    assert soon.spread[-3:].max() < 0.4 * np.sqrt(MODEL.dynamics.variance).min()
    tracker.update([])
    later = tracker.predict(30 * 86_400.0)
    np.testing.assert_allclose(later.center, MODEL.mean, atol=0.2)
    np.testing.assert_allclose(later.spread**2, MODEL.dynamics.variance, rtol=0.3)


@pytest.mark.parametrize("roughness", [0.02, 50.0])
def test_error_bars_follow_a_field_that_is_calmer_or_rougher_than_its_model(roughness):
    run = play(tracker_for(MODEL), MODEL.mean + roughness * (READINGS - MODEL.mean))
    assert 0.92 < run.coverage(slice(150, None)) < 0.975


@pytest.mark.soak
def test_error_bars_follow_sensors_that_are_noisier_than_their_model():
    readings = draw(room_model(noise_variance=0.25), 500, samples=8)[1]
    assert 0.92 < play(tracker_for(MODEL, 8), readings).coverage(slice(100, None)) < 0.98


@pytest.mark.parametrize("channels", [1, 3, 12])
@pytest.mark.parametrize("offset", [15.0, -150.0])
def test_a_wild_reading_is_refused_and_poisons_nobody(channels, offset):
    readings = READINGS[:330].copy()
    readings[300, :, 0] += offset
    run = play(tracker_for(MODEL), readings, channels)
    clean = play(tracker_for(MODEL), READINGS[:330], channels)
    assert np.argwhere(run.refused).tolist() == [[300, 0]]
    assert np.abs((run.value - clean.value) / run.std).max() < 2
    assert run.std[:, 1:].max() < 1.5 * clean.std[:, 1:].max()


def test_one_wild_sample_among_many_is_not_believed():
    readings = draw(MODEL, 110, samples=8)[1]
    clean = play(tracker_for(MODEL, 8), readings)
    readings[100, 6, 0] += 40
    assert np.abs(play(tracker_for(MODEL, 8), readings).value - clean.value).max() < 1


def test_a_jump_of_one_mote_is_followed_by_that_mote_alone():
    readings = READINGS[:400].copy()
    readings[300:, :, 0] += 20
    run = play(tracker_for(MODEL), readings)
    assert np.abs(run.error[304:, 0]).max() < 1.5
    assert rms(run.error[300:, 1:]) < 1.3 * rms(run.error[100:300, 1:])


@pytest.mark.parametrize(("channels", "slots"), [(1, 48), (3, 8)])
def test_a_jump_of_the_whole_field_is_followed(channels, slots):
    readings = READINGS[:400].copy()
    readings[300:] += 20
    run = play(tracker_for(MODEL), readings, channels)
    assert rms(run.error[300 + slots :]) < 1


def test_a_stuck_sensor_is_reported_misleads_nobody_and_is_forgiven():
    readings = READINGS.copy()
    readings[200:500, :, 0] = readings[200, :, 0]
    run = play(tracker_for(MODEL), readings)
    assert run.stuck[260:500, 0].all()
    assert not run.stuck[:200].any()
    assert not run.stuck[501:].any()
    assert not run.stuck[:, 1:].any()
    assert rms(run.error[260:500, 1:]) < 1.2 * rms(run.error[30:200, 1:])


def test_a_stuck_sensor_is_noticed_through_the_encoders_dither():
    tracker, rng = tracker_for(MODEL), np.random.default_rng(0)
    for values in READINGS[:60]:
        tracker.predict(1.0)
        sent = np.array([20.0, *values[0, 1:3]]) + rng.uniform(-0.01, 0.01, 3)
        fused = tracker.update([Observation(mote, sent[mote, None], 0.02**2 / 12) for mote in range(3)])
    assert np.flatnonzero(fused.stuck).tolist() == [0]


def test_a_coarse_sensor_in_a_calm_field_is_not_stuck():
    readings = (MODEL.mean + 0.1 * (READINGS - MODEL.mean)).round(1)
    assert not play(tracker_for(MODEL), readings).stuck[100:].any()


def test_a_quiet_mote_falls_overdue_and_is_put_to_the_planner():
    loud = np.where(np.arange(12) == 11, 1e-3, 1.0)
    model = scaled(MODEL, loud)
    tracker, asked = tracker_for(model), []
    for values in draw(model, 200)[1]:
        asked.append(mote := int(tracker.predict(1.0).prior.covariance.diagonal().argmax()))
        tracker.update([Observation(mote, values[:, mote], 0.0)])
    assert 3 <= asked.count(11) <= 8


@pytest.mark.parametrize("seed", range(6))
def test_no_numbers_break_the_tracker(seed):
    rng = np.random.default_rng(seed)
    model = [MODEL, MODEL.for_motes([*MODEL.motes[:3], "new"]), MODEL.for_motes(["a", "b", "c"])][seed % 3]
    samples = 1 + 3 * (seed // 3)
    tracker = tracker_for(model, samples)
    for _ in range(300):
        forecast = tracker.predict(rng.choice([1.0, 1.0, 1e9]))
        sizes = rng.choice([0.0, 1e-260, 1e-9, 20.0, 1e30], (3, 1))
        values = sizes * (1 + rng.integers(2) * rng.normal(size=(3, samples)))
        fused = tracker.update(
            [Observation(i, values[i], rng.choice([0, 1, 1e50])) for i in range(rng.integers(4))]
        )
        assert np.isfinite(forecast.prior.covariance).all()
        assert np.isfinite([forecast.center, forecast.spread, fused.value, fused.std]).all()
        assert np.isfinite(fused.source).all()
        assert forecast.spread.min() > 0
