import math

import pytest

from tests import needs
from tests.devices.messages import BARN, CHIRPSTACK, UNIX_S, Ear, chirpstack, iso
from tests.devices.real_logs import LOGS, replay

PLANT = {"stack": "zigbee2mqtt", "topic": "zigbee2mqtt/plant"}


def ages(frames, motes=None):
    """Each frame is (counter, value, its stamp, its arrival). None stands for one that was dropped."""
    ear = Ear(motes or {"barn": BARN})
    heard = [
        ear.hear(CHIRPSTACK, chirpstack({"t": t}, count, at_s), now_s) for count, t, at_s, now_s in frames
    ]
    return [each[0].age_s if each else None for each in heard]


def test_a_copy_counts_once_whether_it_was_delivered_twice_or_sent_again():
    assert ages([(7, 1, 0, 0), (7, 1, 0, 1), (7, 1, 200, 200), (8, 1, 600, 600), (7, 1, 0, 601)]) == [
        *(0, None, None, 0, None)
    ]


def test_a_counter_that_starts_again_silences_nothing_even_with_equal_values():
    counts = [0, 1, 2, 3, 0, 1, 2, 500, 2, 3]
    assert ages([(count, 20, 600 * n, 600 * n) for n, count in enumerate(counts)]) == [0] * len(counts)


def test_a_device_that_reboots_before_every_uplink_is_heard():
    assert ages([(0, 20 + n, 600 * n, 600 * n) for n in range(3)]) == [0, 0, 0]
    assert ages([(0, 20, 7200 * n, 7200 * n) for n in range(3)]) == [0, 0, 0]


def test_a_late_uplink_has_its_real_age_and_an_overtaken_one_with_no_time_has_none():
    assert ages([(8, 1, 600, 600), (7, 2, 0, 700), (9, 3, 1200, 1200)]) == [0, 700, 0]
    untimed = {"barn": {"topic": CHIRPSTACK, "fields": {"value": "object.t", "seq": "fCnt"}}}
    assert ages([(8, 1, 0, 600), (7, 2, 0, 700), (9, 3, 0, 1200)], untimed) == [0, math.inf, 0]


def test_a_queue_that_a_bridge_empties_keeps_its_ages():
    assert ages([(n, n, 600 * n, 3000 + 4 * n) for n in range(4)]) == [3000, 2404, 1808, 1212]


@pytest.mark.parametrize("behind_s", [7200, -7200, 1e8])
def test_a_wrong_clock_gives_way_to_the_time_of_arrival_and_is_named(behind_s):
    ear = Ear({"barn": BARN})
    heard = [ear.hear(CHIRPSTACK, chirpstack({"t": 1}, n, 600 * n - behind_s), 600 * n) for n in range(3)]
    assert [each[0].age_s for each in heard[1:]] == [0, 0]
    assert "wrong_clock" in ear.faults
    assert ear.hear(CHIRPSTACK, chirpstack({"t": 1}, 3, 1800), 1800)[0].age_s == 0
    assert not ear.faults


@pytest.mark.parametrize(
    ("stamp", "age_s"),
    [
        (iso(-90), 90),
        ((UNIX_S - 90) * 1000, 90),
        (str(UNIX_S - 90), 90),
        (iso(-90)[:19], 0),
        ("soon", 0),
        (17, 0),
    ],
)
def test_only_a_time_with_a_zone_is_believed(stamp, age_s):
    assert Ear({"a": PLANT}).hear(PLANT["topic"], {"value": 1, "last_seen": stamp})[0].age_s == age_s


def test_a_stamp_in_whole_seconds_is_no_delay_in_a_rehearsal():
    ear = Ear({"barn": BARN}, schedule={"slot_s": 600, "speedup": 12_000})
    assert ear.hear(CHIRPSTACK, chirpstack({"t": 1}), 0.9)[0].age_s == 0


def test_a_retained_reading_is_of_unknown_age_and_no_packet():
    (reading,) = Ear({"barn": BARN}).hear(CHIRPSTACK, chirpstack({"t": 1}), retained=True)
    assert (reading.values, reading.age_s, reading.sent) == ({"value": 1}, math.inf, False)


def test_with_no_counter_a_burst_counts_once_and_a_steady_value_is_heard_again():
    ear = Ear({"a": {"stack": "theengs", "topic": "home/+/BTtoMQTT/A4"}})
    heard = [
        ear.values(f"home/{at_s % 2}/BTtoMQTT/A4", {"value": 1, "rssi": at_s}, at_s) for at_s in range(25)
    ]
    assert [at_s for at_s, each in enumerate(heard) if each] == [0, 10, 20]
    assert set(ear.drops) == {"duplicate"}


def test_the_cache_that_zigbee2mqtt_sends_as_it_starts_is_no_news():
    ear = Ear({"a": PLANT})
    ear.hear("zigbee2mqtt/bridge/state", {"state": "online"}, retained=True)
    assert ear.hear(PLANT["topic"], {"value": 1}, 1)[0].age_s == 0
    for at_s, state in (900, "offline"), (1000, "online"):
        ear.hear("zigbee2mqtt/bridge/state", {"state": state}, at_s)
    (cached,) = ear.hear(PLANT["topic"], {"value": 1}, 1001)
    assert (cached.age_s, cached.sent) == (math.inf, False)
    assert ear.hear(PLANT["topic"], {"value": 2}, 1005)[0].age_s == 0
    assert ear.hear(PLANT["topic"], {"value": 2}, 1100)[0].age_s == 0


def test_two_boards_under_one_id_are_named():
    ear = Ear({"barn": BARN})
    for n in range(12):
        assert ear.values(CHIRPSTACK, chirpstack({"t": 20}, n // 2 + (100, 900)[n % 2], 300 * n), 300 * n)
    assert "shared_id" in ear.faults


@needs.shared
@pytest.mark.parametrize("name", LOGS)
def test_a_real_log_loses_no_frame_and_counts_none_twice(name):
    log = replay(name)
    assert log.heard == log.frames and not log.faults
    assert log.dropped == len(log.rows) - len(log.frames) > 0
