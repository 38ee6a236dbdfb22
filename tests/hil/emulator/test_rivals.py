"""Send-on-delta and the fixed timer, against what is known of a random walk."""

import numpy as np
import pytest

from ehgw_hil.scoring.rivals import play_rivals
from tests.hil.emulator.playing import staged

MOTES, SLOTS, PACKET_J = 8, 600, 0.0075
ROWS = list(range(MOTES))
WALK = {"kind": "field", "motes": MOTES, "std": 1000, "time_constant_s": 1.8e9, "noise_variance": 1e-9}
"""Its steps have a variance of 1."""


def walk(**changes):
    ample = {
        "groups": {},
        "firmware__initial_j": 100,
        "mote_defaults__capacity_j": 100,
        "harvest__scale": 1e4,
    }
    free = {"mote_defaults__sense_j": 0, "radio__loss": 0}
    return play_rivals(staged("mixed", source=WALK, slots=SLOTS, **ample | free | changes), SLOTS)


@pytest.fixture(scope="module")
def runs():
    return walk()


def at_rate(runs, every_slots, *, timer):
    [rival] = runs.best(ROWS, PACKET_J * MOTES * SLOTS / every_slots, 0, timer=timer)
    return rival


@pytest.mark.parametrize("every_slots", [5, 12])
def test_on_a_random_walk_the_rivals_err_as_theory_says(runs, every_slots):
    timer, on_delta = (at_rate(runs, every_slots, timer=each) for each in (True, False))
    assert timer.packets == on_delta.packets == MOTES * SLOTS / every_slots
    assert timer.rmse == pytest.approx(np.sqrt((every_slots - 1) / 2), rel=0.15)
    assert 0.45 < on_delta.rmse / timer.rmse < 0.65  # 1/√3 in continuous time


def test_a_rival_spends_no_more_than_is_of_use(runs):
    rival = at_rate(runs, 0.1, timer=True)
    assert (rival.packets, rival.rmse) == (MOTES * SLOTS, pytest.approx(0))


@pytest.mark.parametrize("change", [{"radio__loss": 0.3}, {"mote_defaults__sense_j": PACKET_J / 10}])
def test_loss_and_dear_readings_cost_send_on_delta_too(runs, change):
    assert at_rate(walk(**change), 8, timer=False).rmse > 1.2 * at_rate(runs, 8, timer=False).rmse
