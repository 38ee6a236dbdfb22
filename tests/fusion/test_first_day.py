"""Sites and motes with no history, and what outlives a restart."""

from dataclasses import replace

import numpy as np
import pytest

from ehgw.fusion.tracker import Observation
from ehgw.model.source import SourceModel
from tests.fusion.fields import draw, held, paper_model, play, rms, room_model, scaled, tracker_for

MODEL = room_model()
UNKNOWN = SourceModel.unknown(MODEL.motes)
READINGS = draw(MODEL, 900)[1]


def test_the_first_reading_is_published_and_stands_in_for_the_other_motes():
    tracker = tracker_for(UNKNOWN)
    assert tracker.predict(1.0).spread.min() > 100
    fused = tracker.update([Observation(0, np.array([21.0]), 0.0)])
    np.testing.assert_allclose(fused.value, 21.0)
    assert fused.std[0] < 0.1
    assert fused.std[1:].min() > 3


@pytest.mark.soak
@pytest.mark.parametrize(
    ("level", "size"), [(0, 1), (-20, 1), (0, 1e-9), (0, 1e12), (101_325, 10), (273, 0.1)]
)
def test_an_unknown_site_is_learnt_in_any_unit(level, size):
    readings = level + size * READINGS
    run = play(tracker_for(UNKNOWN), readings)
    assert rms(run.error[500:]) < 0.7 * rms(held(readings)[500:])
    assert 0.92 < run.coverage(slice(100, None)) < 0.975


@pytest.mark.soak
def test_an_unknown_site_learns_which_motes_move_against_each_other():
    model = scaled(MODEL, np.resize([1.0, -1.0], 12))
    readings = draw(model, 900)[1]
    run, hold = play(tracker_for(UNKNOWN), readings), held(readings)
    early, late = (rms(run.error[rows]) / rms(hold[rows]) for rows in (slice(10, 60), slice(600, None)))
    assert late < 0.9 * early


def test_motes_in_different_units_each_get_their_own_error_bars():
    readings = READINGS * np.resize([1.0, 1.0, 5000.0, 0.001], 12)
    run = play(tracker_for(UNKNOWN), readings)
    covered = np.mean(np.abs(run.error[200:]) <= 1.96 * run.std[200:], axis=0)
    assert 0.85 < covered.min() < covered.max() < 0.995


@pytest.mark.soak
def test_an_unknown_site_that_has_no_memory_is_not_held_to_its_last_values():
    readings = draw(room_model(time_constant_s=1e-3), 900)[1]
    assert rms(play(tracker_for(UNKNOWN), readings).error[600:]) < 0.8 * rms(held(readings)[600:])


def test_a_site_that_starts_in_the_dark_follows_the_morning():
    readings = READINGS[:500] * 100
    readings[:300] = 0.0
    run = play(tracker_for(UNKNOWN), readings)
    assert rms(run.error[360:]) < rms(held(readings)[360:])


def test_motes_that_see_the_sun_one_after_another_do_not_blow_up_the_estimates():
    noise = 0.1 * np.random.default_rng(0).integers(2, size=(300, 1, 12))
    readings = 3 + noise + (20 * (np.arange(300)[:, None, None] - 100 - 6 * np.arange(12))).clip(0, 800)
    assert np.abs(play(tracker_for(UNKNOWN), readings, channels=2).value).max() < 2000


@pytest.mark.soak
def test_an_added_mote_learns_to_follow_the_known_ones():
    run = play(tracker_for(MODEL.for_motes(MODEL.motes[:-1]).for_motes(MODEL.motes)), READINGS)
    assert rms(run.error[400:, -1]) < 0.75 * rms(held(READINGS)[400:, -1])
    assert rms(run.error[30:, :-1]) < 1.2 * rms(play(tracker_for(MODEL), READINGS).error[30:, :-1])


def test_a_mote_can_be_added_to_the_papers_model():
    model = paper_model()
    readings = np.dstack([draw(model.with_memory(1e-3), 300)[1], READINGS[:300, :, 0]])
    run = play(tracker_for(model.for_motes([*model.motes, "new"])), readings, channels=6)
    assert rms(run.error[100:, :-1]) < 0.4 * rms(held(readings, 6)[100:, :-1])
    assert rms(run.error[100:, -1]) < 1.5 * rms(held(readings, 6)[100:, -1])


@pytest.mark.parametrize("model", [MODEL, UNKNOWN, replace(MODEL, dynamics=None)])
def test_a_restored_tracker_carries_on_exactly(model):
    readings = draw(MODEL, 200, samples=4)[1]
    first, second = tracker_for(model, 4), tracker_for(model, 4)
    play(first, readings[:101])
    snapshot = first.snapshot()
    expected = play(first, readings[101:])
    second.restore(snapshot, np.arange(12))
    run = play(second, readings[101:])
    np.testing.assert_allclose(run.value, expected.value, rtol=1e-9)
    np.testing.assert_allclose(run.std, expected.std, rtol=1e-7)


def test_a_large_sites_snapshot_is_compact_and_good_enough():
    model = room_model(300)
    readings = draw(model, 60)[1]
    first, second = tracker_for(model), tracker_for(model)
    play(first, readings[:30], channels=30)
    snapshot = first.snapshot()
    second.restore(snapshot, np.arange(300))
    assert sum(array.nbytes for array in snapshot.values()) < 2 * 300**2 + 400 * 300
    np.testing.assert_allclose(
        play(second, readings[30:], 30).value, play(first, readings[30:], 30).value, atol=1e-3
    )


@pytest.mark.parametrize("model", [MODEL, UNKNOWN])
def test_adding_and_removing_motes_keeps_what_was_learnt_of_the_rest(model):
    first = tracker_for(model)
    play(first, READINGS[:400])
    rows = np.array([-1, *range(11, 0, -1)])
    second = tracker_for(model.for_motes(["new", *model.motes[:0:-1]]))
    second.restore(first.snapshot(), rows)
    before, after = first.predict(1.0), second.predict(1.0)
    np.testing.assert_allclose(after.center[1:], before.center[rows[1:]])
    np.testing.assert_allclose(after.spread[1:], before.spread[rows[1:]], rtol=0.02)
    assert after.spread[0] > 3


@pytest.mark.parametrize("old", [UNKNOWN, room_model(time_constant_s=500.0), scaled(MODEL, np.full(12, 1.1))])
def test_a_refit_keeps_the_last_values(old):
    first, second = tracker_for(old), tracker_for(MODEL)
    play(first, READINGS[:400])
    second.restore(first.snapshot(), np.arange(12))
    forecast = second.predict(1.0)
    assert rms(forecast.center - READINGS[400]) < 0.5
    assert forecast.spread.max() < 0.6
