from dataclasses import replace

import numpy as np
import pytest

from ehgw.files.model import format_model, parse_model
from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.refit import REFIT, slots_to_use, try_refit, wait_s
from ehgw.fusion.tracker import Tracker
from ehgw.model.daily import DAY_S, DailyPattern
from ehgw.model.source import SourceModel
from tests.fusion.fields import draw, room_model

TRUTH = room_model(6, time_constant_s=50.0)
FORGETFUL = room_model(6, time_constant_s=0.1, noise_variance=4.0, seed=5)
READINGS = draw(TRUTH, 240)[1][:, 0]
READINGS[np.random.default_rng(0).random(READINGS.shape) < 0.6] = np.nan


def test_a_wrong_model_gives_way_and_the_true_one_stays():
    wrong, true = (try_refit(model, READINGS, 1.0, 0.0) for model in (FORGETFUL, TRUTH))
    assert wrong.is_better
    assert wrong.rmse < 1.3 * true.old_rmse
    assert not true.is_better


def test_the_new_model_never_sees_the_readings_that_judge_it():
    changed = READINGS.copy()
    changed[190:] += 5
    first, second = (try_refit(TRUTH, readings, 1.0, 0.0) for readings in (READINGS, changed))
    assert np.array_equal(first.model.mean, second.model.mean)
    assert second.rmse > 2 * first.rmse


@pytest.mark.parametrize("readings", [READINGS[:60], np.full((200, 6), np.nan), np.ones((200, 6))])
def test_few_or_constant_readings_give_no_trial(readings):
    assert try_refit(TRUTH, readings, 1.0, 0.0) is None


def test_a_young_site_tries_daily_an_old_one_weekly_and_a_large_one_on_fewer_slots():
    assert [wait_s(age_days * DAY_S, 60.0) / DAY_S for age_days in (0, 2, 10, 300)] == [1, 1, 4, 7]
    assert wait_s(0.0, DAY_S) == REFIT.least_slots * DAY_S
    assert [slots_to_use(motes, 600.0) for motes in (50, 10_000)] == [4032, 200]
    assert slots_to_use(10_000, 2.0) == 0


def test_a_site_with_no_model_takes_up_a_daily_pattern_without_a_jump():
    motes, hour_s = TRUTH.motes, 3600.0
    unknown = SourceModel.unknown(motes)
    daily = replace(
        unknown, dynamics=replace(unknown.dynamics, daily=DailyPattern(np.full((6, 2), [5.0, 0])))
    )
    old, new = (
        Tracker(model, hour_s, 1, hour_s) for model in (unknown, parse_model(format_model(daily), ""))
    )
    for hour in range(25):
        old.predict(hour_s, hour * hour_s)
        last = old.update([], Uplinks.fresh(np.arange(6), np.full(6, 20 + 5 * np.cos(hour / 12 * np.pi))))
    new.restore(old.snapshot(), np.arange(6))
    assert new.predict(0.0, DAY_S).center == pytest.approx(last.value, abs=0.2)
    at_noon = [tracker.predict(DAY_S / 2, 1.5 * DAY_S).center for tracker in (old, new)]
    assert at_noon[1].max() < 20 < at_noon[0].min()  # the truth is 15, and a young site hedges
