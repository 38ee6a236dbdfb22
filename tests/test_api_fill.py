import numpy as np
import pytest

from ehgw import api
from ehgw.files.model import write_model
from tests.fusion.fields import draw, rms, room_model

MODEL = room_model(5)
TRUTH = draw(MODEL, 60)[1][:, 0]
GAPS = np.random.default_rng(0).random(TRUTH.shape) < 0.3
SEEN = np.where(GAPS, np.nan, TRUTH)


@pytest.fixture
def model(tmp_path):
    write_model(MODEL, tmp_path / "model.json")
    return tmp_path / "model.json"


def test_gaps_are_filled_within_their_error_bars_and_readings_stay():
    given = SEEN.copy()
    value, std = api.fill(given, np.int64(1))
    assert np.array_equal(given, SEEN, equal_nan=True)
    assert np.array_equal(value[~GAPS], TRUTH[~GAPS])
    assert rms((value - TRUTH)[GAPS]) < 0.15
    assert np.mean((np.abs(value - TRUTH) < 2 * std)[GAPS]) > 0.85


def test_none_and_masks_are_gaps_too(model):
    expected = api.fill(SEEN, 1, model=model).value
    for readings in np.ma.array(TRUTH, mask=GAPS), np.where(GAPS, None, TRUTH).tolist():
        assert np.array_equal(api.fill(readings, 1, model=model).value, expected)


def test_one_motes_series_keeps_its_shape():
    filled = api.fill([1.0, 2.0, 3.0, None, 5.0, 6.0, 7.0], 60)
    assert filled.std.shape == (7,)
    assert filled.value == pytest.approx(np.arange(1, 8), abs=0.3)


def test_columns_are_matched_to_the_model_by_name(model):
    backwards = api.fill(SEEN[:, ::-1], 1, model=model, motes=MODEL.motes[::-1])
    assert backwards.value[:, ::-1] == pytest.approx(api.fill(SEEN, 1, model=model).value, abs=1e-3)


def test_a_causal_fill_does_not_depend_on_later_rows():
    whole, first_half = (api.fill(rows, 1, causal=True).value for rows in (SEEN, SEEN[:30]))
    assert np.array_equal(whole[:30], first_half, equal_nan=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"readings": []}, "at least one of each"),
        ({"readings": np.ones((2, 2, 2))}, r"the shape \(2, 2, 2\)"),
        ({"readings": [[1, 2], [3]]}, "a table of numbers"),
        ({"readings": [["21,5"]]}, "real numbers"),
        ({"readings": [[1.0, np.inf]]}, r"readings\[0, 1\]: inf"),
        ({"readings": [[np.nan]]}, "every cell is empty"),
        ({"readings": np.broadcast_to(1.0, (10**6, 10**3))}, "past the limit"),
        ({"readings": SEEN[:, :3]}, "has 3 columns and the model 5 motes"),
        ({"motes": ["m00", "m00", "m01", "m02", "m03"]}, "each of the 5 columns once"),
        ({"motes": list("abcde")}, "knows none of them"),
        ({"step_s": 0}, "step_s: should be a number of seconds"),
        ({"step_s": np.timedelta64(5, "m")}, "step_s: should be a number of seconds"),
        ({"start_unix_s": 1.7e12}, "start_unix_s: should be"),
        ({"model": "absent.json"}, "absent.json"),
        ({"model": {}}, "the path of a model file"),
    ],
)
def test_bad_input_is_refused_with_the_cause(model, changes, message):
    with pytest.raises(api.InputError, match=message):
        api.fill(**{"readings": SEEN, "step_s": 1, "model": model} | changes)
