"""Readings that nobody asked for: fresh, late and retained."""

from dataclasses import replace

import numpy as np
import pytest

from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.tracker import Observation
from ehgw.model.source import SourceModel
from tests.fusion.fields import draw, paper_model, play, rms, room_model, tracker_for

MODEL = room_model()
UNKNOWN = SourceModel.unknown(MODEL.motes)
READINGS = draw(MODEL, 300)[1]


def uplinks(motes, values, age_s=0.0, triggered=False):
    motes = np.array(motes, dtype=np.int64)
    return Uplinks(motes, np.array(values, float), np.full(len(motes), age_s), np.full(len(motes), triggered))


def hear(tracker, *arguments, **keywords):
    tracker.predict(1.0)
    return tracker.update([], uplinks(*arguments, **keywords))


@pytest.mark.parametrize("model", [MODEL, UNKNOWN, replace(MODEL, dynamics=None)])
def test_a_fresh_uplink_counts_as_a_commanded_sample_would(model):
    commanded, unasked = play(tracker_for(model), READINGS[:40]), tracker_for(model)
    for slot, values in enumerate(READINGS[:40, 0]):
        motes = (3 * slot + np.arange(3)) % 12
        fused = hear(unasked, motes, values[motes])
    np.testing.assert_allclose([fused.value, fused.std], [commanded.value[-1], commanded.std[-1]], rtol=1e-6)


def test_in_the_papers_model_an_uplink_joins_the_slots_last_sample():
    mixed, commanded = tracker_for(paper_model(), 2), tracker_for(paper_model())
    mixed.predict(1.0), commanded.predict(1.0)
    fused = mixed.update([Observation(0, np.array([19.0, 20.0]), 0.0)], uplinks([1], [22.0]))
    both = commanded.update([Observation(0, np.array([20.0]), 0.0), Observation(1, np.array([22.0]), 0.0)])
    np.testing.assert_allclose(fused.source[-1], both.source[0])
    np.testing.assert_allclose(fused.std, both.std)


def test_of_a_motes_readings_in_one_slot_the_youngest_is_published():
    fused = hear(tracker_for(UNKNOWN), [0, 0, 0, 0], [20, 21, 22, 23], age_s=[5, 0, 0, 9])
    assert fused.value[0] == 22
    assert fused.guessed.tolist() == [False] + 11 * [True]


@pytest.mark.parametrize("age_s", [50.0, np.inf])
def test_an_old_reading_changes_nothing_where_a_newer_one_is_known(age_s):
    told, untold = tracker_for(MODEL), tracker_for(MODEL)
    play(told, READINGS[:20]), play(untold, READINGS[:20])
    np.testing.assert_array_equal(hear(told, [0], [99.0], age_s).value, hear(untold, [], []).value)


def test_a_retained_reading_fills_in_with_a_wide_error_bar_until_a_fresh_one_comes():
    tracker = tracker_for(UNKNOWN)
    retained, fresh = hear(tracker, [0], [20.0], np.inf), hear(tracker, [0], [23.0])
    assert (retained.value[0], fresh.value[0]) == pytest.approx((20, 23))
    assert retained.std[0] > 10 * fresh.std[0]
    assert not retained.guessed[0]


def test_a_jump_in_an_uplink_is_believed_at_once_and_moves_nobody_else():
    tracker = tracker_for(MODEL)
    before = play(tracker, READINGS[:100]).value[-1]
    fused = hear(tracker, [0], [before[0] + 15], triggered=True)
    assert fused.value[0] == pytest.approx(before[0] + 15)
    assert np.abs(fused.value - before)[1:].max() < 1


@pytest.mark.parametrize("shared", [0.0, 1.0])
def test_a_site_with_no_model_and_only_uplinks_is_right_at_once_and_no_worse_than_holding(shared):
    rng, tracker = np.random.default_rng(0), tracker_for(UNKNOWN)
    truth = 21 + (0.05 * (rng.normal(size=(300, 12)) + shared * rng.normal(size=(300, 1)))).cumsum(axis=0)
    value, held = np.full((2, *truth.shape), np.nan)
    for slot, values in enumerate(truth):
        motes = np.flatnonzero((np.arange(12) + slot) % 6 == 0)
        value[slot], held[slot] = hear(tracker, motes, values[motes]).value, held[slot - 1]
        held[slot, motes] = values[motes]
        np.testing.assert_allclose(value[slot, motes], values[motes])
    assert rms((value - truth)[6:]) < (0.95 if shared else 1.02) * rms((held - truth)[6:])
