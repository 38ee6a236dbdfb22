"""Numbers and names as the operator reads them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ehgw.service.words.numbers import duration, joules, with_error
from ehgw.service.words.text import exact_id, some


@pytest.mark.parametrize(
    ("value", "std", "expected"),
    [
        (21.999, 5.5, ("22", "6")),
        (21.372, 0.123, ("21.37", "0.12")),
        (21.372, 0.41, ("21.4", "0.4")),
        (-0.004, 0.4, ("0.0", "0.4")),
        (101_325.4, 47.0, ("101330", "50")),
        (1.234e-11, 2e-13, ("1.234e-11", "2e-13")),
        (21.5, 0.0, ("21.5", "0")),
    ],
)
def test_digits_follow_the_error_bar(value, std, expected):
    assert with_error(value, std) == expected


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30))
def test_rounding_moves_a_reading_by_little_of_its_error_and_no_error_shows_as_zero(value, std):
    shown, error = map(float, with_error(value, std))
    assert abs(shown - value) <= max(std / 5, abs(value) * 1e-5)
    assert error == pytest.approx(std, rel=0.5)


def test_energies_and_spans_get_a_fitting_unit():
    assert [joules(each) for each in (0, 0.001, 0.99996, 1250)] == ["0 J", "1 mJ", "1 J", "1.25 kJ"]
    assert [duration(each) for each in (0.2, 90, 7200, 3e5)] == ["0.2 s", "90 s", "2 h", "3 days"]


@pytest.mark.parametrize("slip", ["m01 ", " m01", "m01\xa0", "m01\u200b", "\u043c01", "m01\r", ""])
def test_an_id_with_a_slip_never_looks_like_the_right_one(slip):
    shown = exact_id(slip)
    assert shown.isascii() and shown.isprintable() and shown[0] == shown[-1] == "'"
    assert exact_id("m01") == "m01"


def test_a_list_names_a_few_and_counts_the_rest():
    assert [some(["a"], 1), some(["a", "b"], 2), some(["a", "b"], 1202)] == [
        "a",
        "a and b",
        "a, b and 1,200 more",
    ]
