import math

import numpy as np
import pytest

from ehgw.gateway.ledger.batteries import Batteries

DAY_S, UNKNOWN = 86_400, (math.nan, math.nan)


def test_the_trend_is_seen_through_a_daily_swing_and_starts_afresh_with_a_new_battery():
    batteries = Batteries.start(1)
    for day in np.arange(0, 40, 0.125):
        batteries.note(0, day * DAY_S, 60 - day + 3 * math.sin(2 * math.pi * day), None, UNKNOWN)
    assert batteries.trend_per_day[0] == pytest.approx(-0.01, rel=0.05)
    batteries.note(0, 45 * DAY_S, 100, None, UNKNOWN)
    assert batteries.level[0] == 1 and np.isnan(batteries.trend_per_day[0])


@pytest.mark.parametrize(
    ("full_v", "range_v", "level"), [(3.05, UNKNOWN, 1), (3.6, UNKNOWN, 0.25), (3.6, (2, 4), 0.5)]
)
def test_three_volts_are_judged_by_the_kind_of_cell_or_the_owners_range(full_v, range_v, level):
    batteries = Batteries.start(1)
    for volts in full_v, 3.0:
        batteries.note(0, 0, None, volts, range_v)
    assert batteries.level[0] == pytest.approx(level)


def test_a_percent_goes_before_a_voltage_and_one_that_stands_for_mains_is_ignored():
    batteries = Batteries.start(1)
    for percent, volts in (30, 3.0), (None, 3.0), (254, None):
        batteries.note(0, 0, percent, volts, UNKNOWN)
    assert (batteries.level[0], batteries.voltage_v[0]) == (0.3, 3.0)
