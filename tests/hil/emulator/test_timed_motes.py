"""Emulated motes that time themselves, with the test as their gateway."""

import json

import pytest

from ehgw.wire.messages import Rule
from ehgw_hil.world.motes.follower import Follower
from ehgw_hil.world.world import World
from tests.hil.emulator.playing import staged

SLOT_S = 900
STILL = {"kind": "field", "motes": 1, "std": 1e-6, "noise_variance": 1e-12}


def lone_mote(**changes):
    plain = {"source": STILL, "groups": {}, "radio__loss": 0, "harvest__scale": 0, "mote_defaults__idle_w": 0}
    return World(staged("mixed", **plain | {"firmware__send_every_slots": 1} | changes), 0, 0.0, None)


def uplinks(world, until_slot):
    return [json.loads(message.payload) for message in world.advance(until_slot * SLOT_S)]


def rule(number, interval_slots, **terms):
    return Rule(id=number, check_s=SLOT_S, interval_s=interval_slots * SLOT_S, **terms)


@pytest.mark.parametrize(("listens_after", "named"), [(False, [7, 7]), (True, [0, 7, 7])])
def test_a_rule_is_named_in_the_uplink_that_takes_it_up(listens_after, named):
    world = lone_mote(firmware__listens_after=listens_after)
    assert [each["rule"] for each in uplinks(world, 2)] == [0, 0]
    world.receive("m01", rule(7, 5), 2 * SLOT_S)
    assert [each["rule"] for each in uplinks(world, 10)] == named


def test_a_mote_pays_for_each_check_each_uplink_and_each_rule():
    world = lone_mote()
    world.receive("m01", rule(7, 5, threshold=1.0), 0)
    assert len(uplinks(world, 10)) == 2
    store = world.motes["m01"].store
    assert (store.spent_j, store.control_j) == pytest.approx((10 * 0.0003 + 2 * 0.0075 + 0.006, 0.006))


def test_a_mote_that_cannot_pay_sends_nothing():
    assert len(uplinks(lone_mote(firmware__initial_j=3.5 * 0.0078), 20)) == 3


def test_a_reboot_loses_the_rule_until_it_is_heard_again():
    world = lone_mote(firmware__listens_after=True)
    world.receive("m01", rule(7, 1), 0)
    before = uplinks(world, 3)
    world.motes["m01"].fail(0)
    after = uplinks(world, 6)
    assert [each["rule"] for each in before + after[:2]] == [0, 7, 7, 0, 7]
    assert (after[0]["boot"], after[0]["seq"]) == (before[0]["boot"] + 1, 1)


def test_earlier_readings_ride_along_with_their_ages():
    *_, last = uplinks(lone_mote(firmware__earlier=2), 4)
    assert [each["age_s"] for each in last["earlier"]] == pytest.approx([2 * SLOT_S, SLOT_S])


@pytest.mark.parametrize(("age_s", "expected"), [(5, 12.5), (30, 15.0), (90, 15.0)])
def test_a_trend_is_carried_on_for_at_most_three_gaps(age_s, expected):
    follower = Follower(terms := rule(1, 9, threshold={"t": 0.25}, trend=0.5))
    follower.note_uplink({"t": 10, "rh": 0}, 0, terms)
    follower.note_uplink({"t": 12, "rh": 0}, 10, terms)
    crossings = [follower.crosses({"t": expected + off, "rh": 99}, 10 + age_s) for off in (-0.3, 0.2, 0.3)]
    assert crossings == [True, False, True]


@pytest.mark.parametrize(("listen_s", "listening_j"), [(None, 1e-5 * 10 * SLOT_S), (2.0, 0.0)])
def test_a_commanded_mote_pays_for_its_reports_and_its_receiver(listen_s, listening_j):
    changes = {"mote_defaults__control": "command", "mote_defaults__listen_w": 1e-5}
    world = lone_mote(**changes, firmware__listen_s=listen_s, firmware__report_every_slots=2)
    reports = len(uplinks(world, 10))
    store, waited_s = world.motes["m01"].store, world.motes["m01"].hardware.phase * SLOT_S
    listening_j = listening_j - 1e-5 * waited_s if listening_j else reports * 1e-5 * listen_s
    assert store.spent_j == store.control_j == pytest.approx(reports * 0.006 + listening_j)
