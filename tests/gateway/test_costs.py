"""Honest costs, and spending no more than a tolerance asks."""

import numpy as np
import pytest

from ehgw.gateway.view import MoteState
from tests.gateway.harness import Harness
from tests.rig import MOTES


def test_a_command_leaves_enough_for_its_readings_and_for_both_reports():
    core = Harness(
        schedule={"samples_per_slot": 4}, mote_defaults={"overhead_j": 1.0, "sense_j": 0.1, "report_j": 0.5}
    )
    core.report("m0", 10.0)
    assert core.next_slot() == {"m0": 10 - 0.5 - 1 - 0.4 - 0.5}


@pytest.mark.parametrize(("report", "listening_j"), [({}, 0.1 * 4), ({"listen_s": 2.0}, 0.1 * 2)])
def test_a_receiver_is_paid_for_as_long_as_it_is_on(report, listening_j):
    core = Harness(mote_defaults={"listen_w": 0.1})
    core.report("m0", 10.0, **report)
    assert core.next_slot() == {"m0": 10 - listening_j}


def test_a_mote_that_pays_for_everything_is_never_overdrawn():
    costs = {"overhead_j": 0.3, "sense_j": 0.02, "report_j": 0.2, "listen_w": 0.05, "capacity_j": 6.0}
    core = Harness(mote_defaults=costs, schedule={"strategy": "ss-eh-plus", "window": None})
    rng, stored_j, last_slot, paid = np.random.default_rng(0), 3.0, 0, 0
    for slot in range(400):
        command = core.next_slot().get("m0")
        stored_j = min(stored_j + rng.uniform(0, 0.5), 6.0) - 0.05
        if command:
            stored_j, last_slot, paid = stored_j - command - 0.3 - 0.02, core.slot, paid + 1
            core.answer("m0", 20.0)
        if command or slot % 10 == 0:
            if rng.random() < 0.8:
                core.report("m0", stored_j, last_slot=last_slot, boot=1, seq=paid + slot // 10)
            stored_j -= 0.2
        assert stored_j >= 0
    assert paid > 50
    assert core.view.packets[0] == paid


def walk(tolerance):
    """Returns the last 150 slots' error bars and errors, with the gateway."""
    schedule = {"strategy": "ss-eh-plus", "window": None, "channels": 4}
    core = Harness(
        model=None, mote_ids=MOTES, schedule=schedule, mote_defaults={"overhead_j": 0.1}, tolerance=tolerance
    )
    truth = 20 + np.random.default_rng(0).normal(0, 0.05, (250, 4)).cumsum(axis=0)
    for row in truth:
        for mote in MOTES:
            core.report(mote, 5.0, last_slot=core.slot)
        for mote in core.next_slot():
            core.answer(mote, row[MOTES.index(mote)])
    readings = np.array([[list(each.values()) for each in e["readings"].values()] for e in core.estimates])
    return readings[100:, :, 1], readings[100:, :, 0] - truth[100:], core


def test_commanded_motes_hold_a_tolerance_on_little_more_than_the_least_energy():
    std, error, thrifty = walk(tolerance=0.2)
    assert np.sqrt(np.mean(error**2)) < 0.2
    # A surprising reading widens every bar after the slot was planned. The next slot then asks those motes.
    for row, mote in np.argwhere(std[:-1] > 0.2):
        assert thrifty.estimates[100 + row]["used"]
        assert MOTES[mote] in thrifty.estimates[101 + row]["used"]
    assert np.mean(std > 0.2) < 0.01
    least_packets = 4 * 250 * 0.05**2 / 0.2**2
    assert thrifty.view.packets.sum() < 1.5 * least_packets
    assert thrifty.view.spent_j.sum() < 1.01 * 0.1 * thrifty.view.packets.sum()
    assert MoteState.WITHIN_TOLERANCE in thrifty.view.state
