"""What the motes do every day: finding it, storing it and using it."""

from dataclasses import replace

import numpy as np
import pytest

from ehgw.files.model import format_model, parse_model
from ehgw.fusion.evidence import Uplinks
from ehgw.fusion.fill import fill
from ehgw.fusion.fit import quick_fit
from ehgw.fusion.fit.daily import fit_daily
from ehgw.fusion.tracker import Tracker
from ehgw.model.daily import DailyPattern
from tests.fusion.fields import draw, rms, room_model

HOUR_S, START_S, PAST = 3600.0, 1_700_001_000.0, 480
ROOMS = room_model(6)
PATTERN = DailyPattern(np.random.default_rng(0).normal(size=(6, 4)))
PLAIN = draw(ROOMS, PAST + 100)[1][:, 0]
READINGS = PLAIN + PATTERN.along(START_S, HOUR_S, len(PLAIN))


@pytest.fixture(scope="module")
def model():
    return quick_fit(ROOMS.motes, READINGS[:PAST], HOUR_S, START_S)


def found(readings, live=None):
    live = np.ones(len(readings), bool) if live is None else live
    pattern = fit_daily(readings, live, HOUR_S, START_S)
    return pattern.along(START_S, HOUR_S, 24) if pattern else np.zeros((24, 6))


def test_a_pattern_is_found_and_next_to_none_is_made_up():
    assert rms(found(READINGS) - PATTERN.along(START_S, HOUR_S, 24)) < 0.1
    assert rms(found(PLAIN)) < 0.05


def test_one_day_shows_no_pattern():
    assert not found(READINGS[:40]).any()


def test_hours_that_were_never_logged_get_no_wild_pattern():
    assert (
        np.abs(found(READINGS, np.arange(len(READINGS)) % 24 < 9)).max() < 2 * np.abs(found(READINGS)).max()
    )


@pytest.mark.parametrize("causal", [False, True])
def test_the_time_of_day_fills_gaps_that_nothing_else_could(model, causal):
    truth = READINGS[PAST:]
    seen = np.where(np.arange(len(truth))[:, None] % 9 == 0, truth, np.nan)
    timeless = quick_fit(ROOMS.motes, READINGS[:PAST], HOUR_S, None)
    errors = [
        rms(fill(seen, HOUR_S, START_S + PAST * HOUR_S, m, causal)[0] - truth) for m in (model, timeless)
    ]
    assert errors[0] < 0.5 * errors[1]


def test_the_pattern_survives_the_file_and_a_change_of_motes(model):
    text = format_model(model)
    daily = parse_model(text, "").for_motes(["m03", "new"]).dynamics.daily
    assert '"format": 2' in text
    np.testing.assert_array_equal(daily.at(5000.0), [model.dynamics.daily.at(5000.0)[3], 0])


def test_values_taken_over_from_another_model_do_not_get_the_pattern_twice(model):
    old, new = (Tracker(m, HOUR_S, 1, HOUR_S) for m in (replace(model, dynamics=ROOMS.dynamics), model))
    old.predict(HOUR_S, START_S)
    old.update([], Uplinks.fresh(np.arange(6), READINGS[0]))
    new.restore(old.snapshot(), np.arange(6))
    assert rms(new.predict(HOUR_S, START_S + HOUR_S).center - READINGS[1]) < 0.4
