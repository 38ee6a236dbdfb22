import json

import numpy as np
import pytest

from ehgw.errors import InputError
from ehgw.files.model import format_model, parse_model, read_model, write_model
from ehgw.model.source import SourceModel
from tests.fusion.fields import names, paper_model, room_model

PAPER = {
    "format": 1,
    "motes": ["m01", "m07"],
    "mean": [21.0, 20],
    "coefficients": [[1, 0], [0.6, 0.8]],
    "source_covariance": [[4, 0], [0, 1]],
    "noise_variance": 0.01,
}


def dynamics(**changes):
    layer = {"time_constant_s": 600, "loadings": [[1], [1]], "own_variance": 0.1} | changes
    return {"dynamics": {"noise_variance": 0.01, "layers": [layer]}}


def test_the_papers_keys_are_enough_and_give_the_valid_range():
    model = parse_model(json.dumps(PAPER), "model.json")
    assert model.dynamics is None
    np.testing.assert_allclose(model.valid_range()[1], model.mean + 100 * np.sqrt([4.01, 2.09]))


def test_an_unknown_mote_has_no_valid_range():
    low, high = paper_model().for_motes(["m03", "new"]).valid_range()
    assert np.isinf([low, high]).tolist() == [[False, True]] * 2


@pytest.mark.parametrize("model", [paper_model(), room_model(), SourceModel.unknown(names(3))])
def test_a_model_comes_back_from_its_file_unchanged(model, tmp_path):
    write_model(model, tmp_path / "model.json")
    read = read_model(tmp_path / "model.json")
    assert format_model(read) == format_model(model)
    np.testing.assert_array_equal(read.valid_range(), model.valid_range())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "format: should be 1 or 2"),
        ({"motes": ["a", "a"]}, "motes: 'a' stands 2 times"),
        ({"motes": ["a", "b/c"]}, r"motes\[1\]: 'b/c' is no valid id"),
        ({"mean": [1]}, "mean: should have one number for each of the 2 motes"),
        ({"mean": [1, float("nan")]}, r"mean\[1\]: should be a finite number"),
        ({"mean": [1, 1e200]}, r"mean\[1\]: "),
        ({"coefficients": [[1, 0]]}, "coefficients: should have one row for each"),
        ({"coefficients": [[1, 0], [1]]}, r"coefficients\[1\]: has 1 numbers"),
        ({"coefficients": [[1], [1]]}, "source_covariance's 2 components"),
        ({"source_covariance": [[1, 0]]}, "should be square"),
        ({"source_covariance": [[1, 0.5], [0, 1]]}, "should be symmetric"),
        ({"source_covariance": [[1, 2], [2, 1]]}, "has the eigenvalue -1"),
        ({"noise_variance": 0}, "noise_variance.*: should be greater than 0"),
        ({"noise_variance": [1, 2, 3]}, "noise_variance: should be one number or one for each"),
        ({"noise_varaince": 1}, "did you mean noise_variance"),
        (dynamics(rise_s=600), r"layers\[0\].rise_s: should be at most half"),
        (dynamics(loadings=[[1]]), r"layers\[0\].loadings: should have one row"),
        (dynamics(time_constant_s=-1), "time_constant_s: should be greater than or equal to 0"),
    ],
)
def test_a_bad_model_is_refused_with_the_key_and_the_cause(change, message):
    with pytest.raises(InputError, match=f"^model.json: .*{message}"):
        parse_model(json.dumps(PAPER | change), "model.json")
