"""Filling a history, with hindsight and without."""

import numpy as np
import pytest

from ehgw.fusion.fill import fill
from tests.fusion.fields import draw, paper_model, rms, room_model

MODEL = room_model()
TRUTH = draw(MODEL, 400)[1][:, 0]
SEEN = np.where(np.random.default_rng(0).random(TRUTH.shape) < 0.25, TRUTH, np.nan)
GAPS = np.isnan(SEEN)


def interpolated(seen):
    rows = np.arange(len(seen))
    return np.array([np.interp(rows, rows[np.isfinite(own)], own[np.isfinite(own)]) for own in seen.T]).T


@pytest.mark.parametrize("model", [MODEL, None])
def test_hindsight_beats_interpolation_with_honest_error_bars_and_keeps_every_reading(model):
    shares = []
    value, std = fill(SEEN, 1.0, model=model, progress=shares.append)
    error = (value - TRUTH)[GAPS]
    assert rms(error) < 0.75 * rms((interpolated(SEEN) - TRUTH)[GAPS])
    assert 0.92 < np.mean(np.abs(error) <= 1.96 * std[GAPS]) < 0.985
    np.testing.assert_array_equal(value[~GAPS], SEEN[~GAPS])
    assert (shares, shares[-1]) == (sorted(shares), 1)


@pytest.mark.parametrize("model", [MODEL, None])
def test_a_causal_fill_uses_no_later_row(model):
    whole, early = (fill(SEEN[:rows], 1.0, 0.0, model, causal=True) for rows in (320, 270))
    np.testing.assert_array_equal(np.array(whole)[:, :270], early)
    assert rms((whole[0] - TRUTH[:320])[270:]) < 0.25


@pytest.mark.parametrize("causal", [False, True])
def test_nothing_is_made_up_for_a_mote_that_was_never_heard(causal):
    seen = SEEN[:60].copy()
    seen[:, 0], seen[:, 1], seen[::7, 1] = np.nan, np.nan, 20.0
    value, std = fill(seen, 1.0, causal=causal)
    assert np.isnan([value[:, 0], std[:, 0]]).all()
    assert np.isfinite([value[30:, 1:], std[30:, 1:]]).all()
    np.testing.assert_allclose(value[30:, 1], 20.0, atol=0.5)


def test_a_glitch_is_kept_and_not_drawn_into_the_gaps_beside_it():
    seen, row = SEEN.copy(), np.flatnonzero(~GAPS[:, 0])[40]
    seen[row, 0] = 579.27
    value = fill(seen, 1.0, model=MODEL)[0]
    assert np.argwhere(np.abs(value - TRUTH) > 2).tolist() == [[row, 0]]


def test_a_history_from_another_season_is_filled_at_its_own_level():
    assert rms((fill(SEEN + 100, 1.0, model=MODEL)[0] - 100 - TRUTH)[GAPS]) < 0.2


def test_no_filled_value_leaves_the_bounds():
    dusk = (SEEN - MODEL.mean).clip(min=0)
    assert fill(dusk, 1.0)[0].min() < 0 == fill(dusk, 1.0, bounds=(0, np.inf))[0].min()


def test_the_papers_model_fills_each_row_from_that_row_alone():
    model = paper_model()
    value = fill(SEEN[:20], 1.0, model=model)[0]
    np.testing.assert_allclose(value[7], fill(SEEN[7:8], 1.0, model=model)[0][0])


@pytest.mark.parametrize("known", [False, True])
def test_a_wide_history_is_filled_in_blocks_with_its_columns_in_place(known):
    model = room_model(130)
    truth = draw(model, 60)[1][:, 0]
    seen = np.where(np.random.default_rng(0).random(truth.shape) < 0.5, truth, np.nan)
    value = fill(seen, 1.0, model=model if known else None)[0]
    assert rms(value - truth) < 0.6 * rms(interpolated(seen) - truth)


@pytest.mark.parametrize("seed", range(16))
def test_any_small_odd_history_is_filled_with_finite_numbers(seed):
    rng = np.random.default_rng(seed)
    rows, motes = rng.choice([1, 2, 7, 40]), rng.choice([1, 2, 5])
    seen = (TRUTH[:rows, :motes] - 20).round(rng.choice([-2, 0, 9])) * 10.0 ** rng.integers(-9, 12, motes)
    seen[1:][rng.random((rows - 1, motes)) < rng.choice([0, 0.5, 0.97])] = np.nan
    model = MODEL.for_motes([*MODEL.motes[: motes - 1], "new"]) if seed % 4 == 0 else None
    value, std = fill(seen, 3600.0, 0.0, model, causal=seed % 3 == 0)
    assert np.isfinite([value, std]).all()
    assert std.min() > 0
