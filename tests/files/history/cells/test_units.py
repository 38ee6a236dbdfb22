"""Readings come out in one unit, however their cells scale them."""

import numpy as np
import pytest

from tests.files.history.field import MOTES, VALUES, assert_clean, iso, noted, read, readings, refusal, wide

LARGE = (np.abs(VALUES) * 200).round()


@pytest.mark.parametrize(
    ("spell", "scale", "unit"),
    [
        (lambda v: f"{v / 1000:g} kW" if v >= 1000 else f"{v:g} W", 1, "W"),
        (lambda v: f"{v / 1000:g} V" if v >= 1000 else f"{v:g}mV", 1e-3, "V"),
        (lambda v: f"{v / 1000:g} mg/m³" if v >= 1000 else f"{v:g} µg/m³", 1e-6, "g/m3"),
        (lambda v: f"{v / 1000:g} K" if v >= 1000 else f"{v:g}", 1, None),
        (lambda v: f"{v:g} K", 1, "K"),
        (lambda v: f"{v:g} hPa", 1, "hPa"),
    ],
)
def test_prefixes_are_undone_where_they_differ(tmp_path, spell, scale, unit):
    history = read(tmp_path, wide(number=spell, values=LARGE))
    assert_clean(history, values=LARGE * scale)
    assert history.unit == unit


def test_a_column_of_units_is_heeded(tmp_path):
    rows = [
        f"{iso(t)},{m}," + (f"{v * 1.8 + 32},°F" if m == "shed" or t.hour < 5 else f"{v},°C")
        for t, m, v in readings()
    ]
    history = read(tmp_path, ["time,sensor,value,unit", *rows])
    np.testing.assert_allclose(history.values, VALUES, atol=1e-9)
    assert history.motes == MOTES and noted(history, "are in '°C'")


def test_quantities_that_only_their_units_tell_apart_are_asked_about(tmp_path):
    lines = [
        "time,sensor,value,unit",
        *(f"{iso(t)},{m},{c}" for t, m, v in readings() for c in (f"{v},°C", "50,%")),
    ]
    assert "'°C', '%'" in refusal(tmp_path, lines)
    assert_clean(read(tmp_path, lines, value_columns=("°C",)))
