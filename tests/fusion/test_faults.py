"""Sensors that fail, and fields that only look as if they had."""

from dataclasses import replace

import numpy as np
import pytest

from ehgw.fusion.evidence import Silence, Uplinks
from ehgw.fusion.fit import quick_fit
from ehgw.fusion.tracker import Tracker
from ehgw.model.source import SourceModel
from tests.fusion.fields import draw, play, rms, room_model, tracker_for

MODEL = room_model()
UNKNOWN = SourceModel.unknown(MODEL.motes)
READINGS = draw(MODEL, 300)[1]


@pytest.fixture(scope="module")
def clean():
    return play(tracker_for(UNKNOWN), READINGS[:170])


@pytest.mark.parametrize(("slot", "glitch"), [(0, 65535), (0, -127), (0, 0), (4, -2147483647)])
def test_an_absurd_first_reading_is_soon_as_if_it_had_never_come(clean, slot, glitch):
    readings = READINGS[:170].copy()
    readings[slot, :, 0] = glitch
    run = play(tracker_for(UNKNOWN), readings)
    assert np.abs((run.value - clean.value) / clean.std)[150:].max() < 1
    np.testing.assert_allclose(run.std[150:], clean.std[150:], rtol=0.25)


@pytest.mark.parametrize("least", [0.0, -np.inf])
def test_light_never_falls_below_its_limit_at_dusk_and_nobody_is_stuck_at_night(least):
    slots = np.arange(200)[:, None, None]
    light = (30 * (READINGS[:200] - 10) * (70 + np.arange(12) - slots).clip(0, 20) / 20).round()
    tracker = Tracker(UNKNOWN, 1.0, 1, 1.0, (least, np.inf))
    run = play(tracker, light)
    assert run.value.min() >= least
    assert tracker.predict(1.0).center.min() >= least
    assert not run.stuck.any()


def test_one_sensor_that_rests_at_its_limit_is_not_stuck():
    readings = READINGS[:150].clip(max=100)
    readings[50:, :, 0] = 100
    assert play(tracker_for(MODEL), readings).stuck[-1, 0]
    assert not play(Tracker(MODEL, 1.0, 1, 1.0, (0.0, 100.0)), readings).stuck.any()


def test_guesses_are_marked_and_add_nothing_to_the_distortion():
    tracker = tracker_for(UNKNOWN)
    tracker.predict(1.0)
    blind = tracker.update([])
    assert (blind.guessed.all(), blind.distortion) == (True, 0)
    tracker.predict(1.0)
    fused = tracker.update([], Uplinks.fresh(np.array([0]), np.array([22.0])))
    assert np.flatnonzero(~fused.guessed).tolist() == [0]
    assert fused.distortion <= fused.std[0] ** 2


def test_an_absurd_uplink_waits_for_the_next_one():
    tracker, published = tracker_for(MODEL), []
    play(tracker, READINGS[:40])
    for _ in range(2):
        tracker.predict(1.0)
        published.append(tracker.update([], Uplinks.fresh(np.array([0]), np.array([-127.0]))).value[0])
    assert published == pytest.approx([READINGS[40, 0, 0], -127], abs=1)


def test_silence_does_not_bring_back_an_uplink_that_was_refused():
    tracker, first = tracker_for(MODEL), np.array([0])
    play(tracker, READINGS[:40])
    for evidence in (
        {"uplinks": Uplinks.fresh(first, np.array([-127.0]))},
        {"silence": Silence(first, *np.array([[-127.0], [0.1], [0.0], [1.0]]))},
    ):
        tracker.predict(1.0)
        assert tracker.update([], **evidence).value[0] == pytest.approx(READINGS[40, 0, 0], abs=1)


def test_a_mote_that_dies_at_an_odd_moment_returns_to_its_place_among_the_others():
    fitted = quick_fit(MODEL.motes, draw(MODEL, 2000, seed=2)[1][:, 0], 1.0, None)
    truth, others, errors = READINGS[:150, 0], np.arange(1, 12), []
    for model in fitted, replace(fitted, dynamics=replace(fitted.dynamics, long_run=None)):
        tracker = tracker_for(model)
        tracker.predict(1.0)
        tracker.update([], Uplinks.fresh(np.arange(12), truth[0] + 2 * (np.arange(12) == 0)))
        for values in truth[1:60]:
            tracker.predict(1.0)
            fused = tracker.update([], Uplinks.fresh(others, values[others]))
        errors.append(rms(fused.value - values))
    assert errors[0] < 0.8 * errors[1]
