from dataclasses import replace

import numpy as np
import pytest

from ehgw.fusion.evidence import Silence, Uplinks
from ehgw.fusion.tracker import Observation
from ehgw.model.source import SourceModel
from tests.fusion.blocks.landscape import against_holding, landscape, uplinks_of
from tests.fusion.fields import names, room_model, tracker_for

MOTES, SLOTS = 1500, 60
UNKNOWN = SourceModel.unknown(names(MOTES))
RANDOM, TIME = np.random.default_rng(0), np.arange(SLOTS)[:, None]
WALKS = 20 + 0.02 * RANDOM.normal(size=(SLOTS, MOTES)).cumsum(axis=0)
EVERYONE = np.arange(MOTES)


def after(slots, readings=WALKS, tracker=None):
    tracker = tracker or tracker_for(UNKNOWN)
    for slot in slots:
        tracker.predict(1.0)
        fused = tracker.update([], uplinks_of(readings, slot))
    return tracker, fused


@pytest.mark.parametrize(
    ("readings", "most"),
    [
        pytest.param(WALKS, 1.001, id="random walks"),
        pytest.param(WALKS * 10 ** RANDOM.uniform(-9, 9, MOTES), 1.001, id="of any size"),
        pytest.param(WALKS + np.sin(TIME / 20), 0.5, id="a common swing"),
        pytest.param(np.sin(TIME / 30 + RANDOM.uniform(0, 7, MOTES)), 0.5, id="trends"),
        pytest.param(RANDOM.normal(size=(SLOTS, MOTES)), 0.95, id="noise"),
        pytest.param(landscape(MOTES, SLOTS), 0.95, id="weather"),
    ],
)
def test_a_crowd_is_never_worse_than_holding_and_gains_where_it_can(readings, most):
    ratio, coverage = against_holding(tracker_for(UNKNOWN), readings, 20)
    assert ratio < most
    assert coverage > 0.88


def test_a_glitch_moves_no_other_mote():
    clean = WALKS + np.sin(TIME / 20)
    glitchy = clean.copy()
    glitchy[30, 0] = 1e30
    expected, found = (after(range(33), readings)[1].value[1:] for readings in (clean, glitchy))
    assert found == pytest.approx(expected, abs=0.01)


def test_motes_that_never_change_keep_their_value_and_the_unheard_are_guessed():
    fused = after(range(0, 50, 5), np.zeros((50, MOTES)))[1]
    assert not fused.value.any()
    assert fused.guessed.tolist() == (EVERYONE % 5 > 0).tolist()
    assert (fused.std > 0).all()


def test_an_older_reading_changes_nothing_and_a_retained_one_only_fills_in_widely():
    tracker, before = after(range(0, 50, 5))
    tracker.predict(1.0)
    motes = np.array([0, 1])
    fused = tracker.update([], Uplinks(motes, np.full(2, 7.0), np.array([9.0, np.inf]), motes < 0))
    assert fused.value[:2] == pytest.approx([before.value[0], 7.0])
    assert fused.std[1] > 20 * fused.std[0]


def test_samples_count_by_their_encoding_and_silence_narrows_an_error_bar():
    tracker, before = after(range(20))
    forecast = tracker.predict(50.0)
    samples = [Observation(mote, np.array([21.0]), variance) for mote, variance in enumerate((0.0, 100.0))]
    quiet = Silence(np.array([2]), before.value[2:3], np.array([0.01]), np.zeros(1), np.ones(1))
    assert forecast.prior.reading_variance == pytest.approx(forecast.spread**2)
    fused = tracker.update(samples, silence=quiet)
    assert fused.value[:2] == pytest.approx([21.0, before.value[1]], abs=0.01)
    assert fused.std[2] < 0.2 * forecast.spread[2]


def test_a_restored_crowd_carries_on_exactly():
    readings = landscape(MOTES, 30)
    first, second = after(range(20), readings)[0], tracker_for(UNKNOWN)
    second.restore(first.snapshot(), EVERYONE)
    one, other = (after(range(20, 23), readings, each)[1] for each in (first, second))
    assert np.array_equal([one.value, one.std], [other.value, other.std])


def test_the_last_values_pass_from_a_crowd_to_a_fitted_model_and_back():
    crowd, last = after(range(20))
    fitted, again = tracker_for(replace(room_model(MOTES), mean=np.full(MOTES, 19.0))), tracker_for(UNKNOWN)
    fitted.restore(crowd.snapshot(), EVERYONE)
    again.restore(fitted.snapshot(), EVERYONE)
    assert again.predict(0.0).center == pytest.approx(last.value, abs=0.2)
