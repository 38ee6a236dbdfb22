"""What is no reading is left out, and every real one stays."""

import numpy as np
import pytest

from tests.files.history.field import MOTES, VALUES, assert_clean, noted, read, wide


def with_cells(cell, values=VALUES):
    """The lines with this cell in a few places, and the values without them."""
    expected = values.copy()
    expected[[0, 1, 2, 50], 0] = expected[7, 2] = np.nan
    return wide(number=lambda value: cell if np.isnan(value) else str(value), values=expected), expected


@pytest.mark.parametrize("cell", ["", "unavailable", "unknown", "NaN", "#N/A", "NULL", "-", "inf", "1e999"])
def test_words_for_no_reading_are_empty_cells(tmp_path, cell):
    lines, expected = with_cells(cell)
    assert_clean(read(tmp_path, lines), values=expected)


@pytest.mark.parametrize("cell", ["-999", "-9999", "999.9", "-127", "65535", "-2147483647", "979.27"])
def test_error_codes_are_left_out_and_reported(tmp_path, cell):
    lines, expected = with_cells(cell)
    history = read(tmp_path, lines)
    assert_clean(history, values=expected)
    assert noted(history, f"5 readings of {cell}")


def test_a_thermometers_power_on_value_is_left_out(tmp_path):
    lines, expected = with_cells("85", (20 + VALUES / 4).round(2))
    assert_clean(read(tmp_path, lines), values=expected)


def test_the_user_may_name_the_codes_or_keep_every_number(tmp_path):
    lines, expected = with_cells("-50")
    assert_clean(read(tmp_path, lines, missing=(-50,)), values=expected)
    assert read(tmp_path, with_cells("-999")[0], missing=()).values[0, 0] == -999


@pytest.mark.parametrize("bright", [85, 500, 999, 1341.5, 65535])
def test_nights_of_zeros_and_bright_spikes_stay(tmp_path, bright):
    light = np.abs(VALUES) * (bright / 25)
    light[20:90] = 0
    light[100:104] = bright
    assert_clean(read(tmp_path, wide(values=light)), values=light)


def test_a_lamp_in_a_dark_room_stays(tmp_path):
    light = (3 + VALUES / 100).round(4)
    light[40:60] = 400
    assert_clean(read(tmp_path, wide(values=light)), values=light)


@pytest.mark.parametrize("dead", [np.nan, -127])
def test_a_mote_with_no_readings_is_left_out_and_named(tmp_path, dead):
    values = VALUES.copy()
    values[:, 1] = dead
    history = read(tmp_path, wide(values=values))
    assert_clean(history, MOTES[::2], VALUES[:, ::2])
    assert noted(history, "m02: no readings")
