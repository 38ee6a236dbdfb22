import pytest

from ehgw.gateway.throttle import STRANGERS, THROTTLE, Throttle
from tests.gateway.harness import Harness

A_FLOOD = THROTTLE.burst + THROTTLE.flood


def flooded(sender="m3"):
    throttle = Throttle()
    core = Harness({"throttle": throttle})
    for _ in range(A_FLOOD + 50):
        core.report(sender, 0.0)
    return core, throttle


def test_a_flooding_mote_is_shut_out_while_the_others_are_served():
    core, throttle = flooded()
    assert throttle.muted(core.now_s) == {"m3"}
    assert core.dropped["flood"] > THROTTLE.flood
    core.report("m0", 1.0)
    assert core.next_slot() == {"m0": 1.0}


def test_a_mote_is_heard_again_when_its_flood_has_stopped():
    core, throttle = flooded()
    core.tick(core.now_s + THROTTLE.first_mute_s)
    assert not throttle.muted(core.now_s)
    core.report("m3", 1.0)
    assert core.next_slot() == {"m3": 1.0}


def test_a_flood_that_keeps_coming_is_shut_out_for_longer_up_to_a_cap():
    core, throttle = flooded()
    mutes_s = []
    for _ in range(7):
        mutes_s.append(throttle.mute_s)
        core.now_s += throttle.mute_s
        for _ in range(A_FLOOD + 50):
            core.send("m3", "energy", b"")
    assert mutes_s == [2, 4, 8, 16, 32, 60, 60]


def test_unknown_ids_share_one_allowance():
    throttle = Throttle()
    core = Harness({"throttle": throttle})
    for number in range(A_FLOOD + 50):
        core.report(f"stranger{number}", 0.0)
    assert throttle.muted(core.now_s) == {STRANGERS}


@pytest.mark.parametrize("queued", [900, 5000])
def test_of_a_bridge_s_queue_the_newest_report_and_uplink_count_whatever_is_dropped(queued):
    throttle = Throttle()
    core = Harness({"throttle": throttle})
    for seq in range(1, queued + 1):
        core.uplink("m0", 20 + seq / queued, boot=1, seq=2 * seq)
        core.report("m0", seq / queued, boot=1, seq=2 * seq + 1)
    assert core.dropped["flood"] > queued
    for message in throttle.release():
        core.publish(message.topic, message.payload)
    assert core.next_slot() == {"m0": 1.0}
    core.finish_slot()
    assert core.record.quantities[0].uplinks.values[-1] == 21.0
    assert throttle.release() == []


def test_devices_that_share_a_topic_each_bring_their_allowance():
    motes = {f"d{i}": {"topic": "radio/events", "match": {"id": i}} for i in range(1000)}
    core = Harness({"throttle": Throttle()}, model=None, motes=motes)
    for i in range(1000):
        core.publish("radio/events", {"id": i, "value": 20.0})
    core.next_slot()
    assert (len(core.estimates[0]["used"]), core.dropped) == (1000, {})
