"""Numbers mean the same with either decimal mark, or the mark is asked for."""

import numpy as np

from tests.files.history.field import (
    VALUES,
    assert_clean,
    read,
    refusal,
    wide,
)


def test_thousands_are_told_from_decimals_by_any_cell_that_shows_the_mark(tmp_path):
    values = np.abs(VALUES * 100).round() + 1000
    values[-1, -1] = 1000.5
    lines = wide(number=lambda v: f"{v:,g}".translate({44: 46, 46: 44}), delimiter=";", values=values)
    assert_clean(read(tmp_path, lines), values=values)


def test_a_doubtful_decimal_mark_is_asked_for(tmp_path):
    values = np.abs(VALUES * 100).round() + 1000
    lines = wide(number=lambda value: f'"{value:,g}"', values=values)
    assert "line 2" in (message := refusal(tmp_path, lines)) and "--decimal" in message
    assert_clean(read(tmp_path, lines, decimal="point"), values=values)
    assert_clean(read(tmp_path, lines, decimal="comma"), values=values / 1000)
