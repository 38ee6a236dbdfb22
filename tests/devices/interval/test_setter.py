import json

import numpy as np
import pytest

from ehgw.devices import DeviceReading
from tests.devices.interval.steering import ClassA, setter_of


def restless(now_s):
    return (600, 1500, 900)[int(now_s // 5000) % 3]


def test_one_downlink_is_enough_and_later_uplinks_prove_it():
    device = ClassA()
    device.live(0.03, 3600)
    assert (device.view.phase, device.asked_s) == ("pending", [3600])
    device.live(3, 3600)
    assert (device.view.phase, device.view.measured_s, device.asked_s) == ("steady", 3600, [3600])
    assert device.view.saved_per_day == 72 - 24


def test_a_small_change_or_no_wish_sends_nothing():
    device = ClassA()
    device.live(1, 1260)
    device.live(1, np.nan)
    assert not device.sent_s


@pytest.mark.parametrize("seed", range(5))
def test_under_loss_it_gets_through_within_its_allowance_and_never_queues_two(seed):
    device = ClassA(loss=0.2, seed=seed)
    device.live(4, restless)
    device.live(3, 7200)
    assert (device.interval_s, device.view.phase, device.most_in_a_day()) == (7200, "steady", 4)


def test_it_keeps_to_the_owners_limits_and_the_profiles_steps():
    device = ClassA(min_interval_s=700, max_interval_s=2000)
    device.live(1, 5)
    device.live(1, 1e9)
    assert device.asked_s == [700, 2000]
    least, most = setter_of(device.mote | {"profile": "mclimate", "max_interval_s": 1e6}).limits_s
    assert (least[0], most[0]) == (720, 15_300)


def test_a_device_that_ignores_it_is_given_up_visibly_and_tried_once_more_after_a_month():
    device = ClassA(obeys=False)
    device.live(20, 3600)
    assert (len(device.sent_s), device.view.phase, device.setter.steerable[0]) == (4, "given_up", False)
    device.restart(device.setter.snapshot(), clean=True)
    device.live(20, 3600)
    assert (len(device.sent_s), device.view.phase) == (5, "given_up")


def test_another_port_earns_new_attempts():
    device = ClassA(obeys=False)
    device.live(3, 3600)
    device.mote, device.obeys = device.mote | {"f_port": 3}, True
    device.restart(device.setter.snapshot(), clean=True)
    device.live(1, 3600)
    assert device.interval_s == 3600


def test_a_device_that_forgets_its_interval_is_told_again():
    device = ClassA()
    device.live(1, 3600)
    device.interval_s, device.count = 1200, 0
    device.live(1, 3600)
    assert device.asked_s == [3600, 3600]


def test_a_silent_device_gets_nothing_more_into_its_queue():
    device = ClassA()
    device.live(0.03, 3600)
    device.loss = 1.0
    device.live(10, restless)
    assert (len(device.sent_s), device.view.phase) == (1, "pending")


@pytest.mark.parametrize(("hours", "clean"), [(1, True), (1, False), (7, False), (13, False)])
def test_the_allowance_holds_across_restarts_and_kills(hours, clean):
    device = ClassA()
    device.live(0.03, restless)
    stale = device.setter.snapshot()
    for _ in range(72 // hours):
        device.restart(device.setter.snapshot() if clean else stale, clean)
        device.live(hours / 24, restless)
    assert device.most_in_a_day() <= 4
    assert len(device.sent_s) >= (5 if clean or hours > 6 else 1)


def test_a_dry_run_sends_nothing_and_shows_what_it_would_send_and_save():
    device = ClassA(dry_run=True)
    device.live(1, 3600)
    topic, payload = device.view.would_send
    assert not device.sent_s
    assert (device.view.phase, device.view.saved_per_day) == ("dry_run", 48)
    assert topic.endswith("/command/down") and json.loads(payload)["data"] == "AQAOEA=="


@pytest.mark.parametrize(("accepted", "phase"), [(True, "steady"), (False, "given_up")])
def test_a_zigbee_sensor_may_report_sooner_than_asked_if_the_bridge_says_that_it_took_it(accepted, phase):
    setter = setter_of({"stack": "zigbee2mqtt", "topic": "zigbee2mqtt/a"})
    for now_s in range(0, 200_000, 500):
        setter.heard(DeviceReading(0, topic="zigbee2mqtt/a"), now_s)
        if setter.plan(np.array([3600.0]), now_s):
            setter.heard(DeviceReading(0, sent=False, accepted=accepted), now_s)
    assert (setter.view()[0].phase, setter.view()[0].downlinks) == (phase, 1 if accepted else 4)
