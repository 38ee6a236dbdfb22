import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ehgw.gateway.view import MoteState
from tests.gateway.harness import Harness
from tests.rig import MOTES

UNTOLD = {"mote_defaults": {"control": "none"}}


def kept(core):
    """The uplinked values in the history so far."""
    records = [event for event in core.events if hasattr(event, "quantities")]
    return [value for record in records for value in record.quantities[0].uplinks.values.tolist()]


@pytest.mark.parametrize("control", ["command", "rule", "none"])
def test_an_uplink_counts_for_the_first_estimate_after_it(control):
    core = Harness(mote_defaults={"control": control})
    core.uplink("m0", 22.0)
    core.next_slot()
    assert (core.estimates[0]["used"], core.estimates[0]["missing"]) == (["m0"], [])
    assert core.reading("m0")["value"] == pytest.approx(22.0, abs=0.02)
    assert core.reading("m2")["value"] == pytest.approx(22.0 + 0.6 * 2, abs=0.02)
    core.next_slot()
    assert core.estimates[1]["used"] == []


@pytest.mark.parametrize(
    "payload",
    [
        b"22",
        b" 22.0\r\n",
        b'"22.0"',
        b"22.0\0",
        b'{"value": "22"}',
        b'\xef\xbb\xbf{"value": 22}',
        b'{"value": 22, "seq": 3.0}\0\xcc\xcc',
        b'{"value": {"value": 22}, "mood": "fine"}',
    ],
)
def test_an_uplink_is_read_wherever_its_meaning_is_plain(payload):
    core = Harness(**UNTOLD)
    core.send("m0", "uplink", payload)
    core.next_slot()
    assert (kept(core), core.dropped) == ([22.0], {})


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "not_json"),
        (b"22,5", "not_json"),
        (b'22, "stored_j": 9', "not_json"),
        (b"true", "invalid"),
        (b"[22]", "invalid"),
        (b'{"temp": 22}', "invalid"),
        (b'{"value": {"humidity": 50}}', "invalid"),
        (b'{"value": 22, "earlier": [{"age_s": -1, "value": 2}]}', "invalid"),
        (b'{"value": 65535}', "out_of_range"),
        (b"nan", "sensor_failed"),
        (b'{"value": null}', "sensor_failed"),
        (b'{"value": 1e999}', "sensor_failed"),
    ],
)
def test_a_bad_uplink_is_counted_with_its_cause(payload, reason):
    core = Harness(**UNTOLD)
    core.send("m0", "uplink", payload)
    core.next_slot()
    assert (kept(core), core.dropped) == ([], {reason: 1})


def test_one_packet_does_both_jobs_even_if_its_reading_is_refused():
    core = Harness()
    core.uplink("m0", 22.0, stored_j=2.0)
    core.uplink("m1", None, stored_j=3.0)
    assert core.next_slot() == {"m0": 2.0, "m1": 3.0}


def test_an_uplink_without_a_store_is_taken_off_the_last_one():
    core = Harness(mote_defaults={"overhead_j": 0.5})
    core.report("m0", 3.0)
    core.uplink("m0", 22.0)
    assert core.next_slot() == {"m0": 2.0}


def test_an_uplink_that_a_report_overtook_gives_its_reading_but_not_its_store():
    core = Harness()
    core.report("m0", 1.0, boot=1, seq=6)
    core.uplink("m0", 22.0, stored_j=9.0, boot=1, seq=5)
    assert core.next_slot() == {"m0": 1.0}
    core.finish_slot()
    assert (kept(core), core.dropped) == ([22.0], {})


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 11), st.booleans()), max_size=30))
def test_however_uplinks_are_lost_doubled_and_reordered_each_counts_at_most_once_and_in_order(arrivals):
    core = Harness(**UNTOLD)
    for seq, waits in arrivals:
        core.uplink("m0", 20.0 + seq, boot=1, seq=seq)
        if waits and len(core.estimates) < 2:
            core.next_slot()
    core.next_slot()
    highs = np.unique(np.maximum.accumulate([seq for seq, _ in arrivals]))
    assert kept(core) == (20.0 + highs).tolist()


def test_a_copy_stays_a_copy_long_after():
    core = Harness(**UNTOLD)
    for _ in range(10):
        core.uplink("m0", 22.0, seq=7)
        core.next_slot()
    assert (kept(core), core.dropped) == ([22.0], {"duplicate": 9})


def test_without_a_counter_the_same_reading_counts_once_a_slot():
    core = Harness(**UNTOLD)
    for _ in range(3):
        core.send("m0", "uplink", b"22")
        core.send("m0", "uplink", b"22")
        core.next_slot()
    assert kept(core) == [22.0] * 3


def test_earlier_readings_are_kept_with_their_times_and_repeats_of_them_are_not():
    core = Harness(**UNTOLD)
    core.uplink("m0", 21.0, earlier=[{"age_s": 10, "value": 20.5}, {"age_s": 20, "value": 20.0}])
    core.next_slot()
    assert core.record.quantities[0].uplinks.unix_s - 1.7e9 == pytest.approx([-20.5, -10.5, -0.5])
    core.tick(20.0)
    core.uplink("m0", 22.0, earlier=[{"age_s": 10, "value": 21.5}, {"age_s": 20, "value": 21.0}])
    core.next_slot()
    assert kept(core) == [20.0, 20.5, 21.0, 21.5, 22.0]
    assert core.reading("m0")["value"] == pytest.approx(22.0, abs=0.02)


def test_a_retained_uplink_fills_in_but_is_no_sign_of_life_or_of_energy():
    core = Harness(model=None, mote_ids=MOTES)
    for _ in range(2):
        core.send("m0", "uplink", {"value": 22.0, "stored_j": 5.0}, retained=True)
    assert core.next_slot() == {}
    assert core.reading("m0")["value"] == pytest.approx(22.0, abs=0.1)
    assert (core.estimates[0]["used"], core.dropped) == ([], {"retained": 1})
    assert core.state("m0") == MoteState.NEVER_HEARD


def test_a_mote_with_only_a_retained_reading_is_no_trouble_until_a_day_has_passed():
    core = Harness(**UNTOLD)
    core.send("m0", "uplink", b"22", retained=True)
    core.next_slot()
    assert (core.state("m0"), core.state("m1")) == (MoteState.RETAINED, MoteState.NEVER_HEARD)
    assert not MoteState.RETAINED.troubled
    assert core.gateway.view(core.gateway.next_slot_s + 86_400).state[0] == MoteState.NEVER_HEARD


@pytest.mark.parametrize(("trusted", "values"), [(True, [22.0]), (False, [])])
def test_an_uplink_that_waits_for_its_slot_outlives_a_clean_restart_but_is_not_stored_twice(trusted, values):
    old = Harness(**UNTOLD)
    old.uplink("m1", 22.0, seq=1)
    old.send("m2", "uplink", b"23", retained=True)
    new = old.restarted(0.5, trusted=trusted, mote_ids=["m1", "m0"], **UNTOLD)
    new.uplink("m1", 22.0, seq=1)
    new.next_slot()
    assert (kept(new), new.estimates[0]["used"]) == (values, ["m1"] * trusted)


def test_the_age_of_the_last_reading_runs_on_through_downtime():
    old = Harness(**UNTOLD)
    old.uplink("m0", 22.0)
    old.next_slot()
    ago_s = old.restarted(3600.0, **UNTOLD).view.reading_ago_s[0]
    assert ago_s[0] == pytest.approx(3601.0) and math.isnan(ago_s[1])


def test_an_estimate_names_the_readings_that_are_only_guesses():
    core = Harness(model=None, mote_ids=["m0", "m1"], **UNTOLD)
    for mote in ("m0", "m1"):
        core.uplink(mote, 22.0)
        core.next_slot()
    assert [estimate.get("guessed") for estimate in core.estimates] == [["m1"], None]


def test_a_site_with_no_motes_yet_runs():
    core = Harness(model=None, mote_ids=[])
    core.uplink("m0", 22.0)
    core.next_slot()
    core = core.restarted(model=None, mote_ids=[])
    core.next_slot()
    assert (core.estimates[0]["readings"], len(core.view.state)) == ({}, 0)


_numbers = st.floats(-1e30, 1e30) | st.sampled_from([0, 21, 1e-300, 1e30, None])
_uplinks = st.fixed_dictionaries(
    {"value": _numbers},
    optional=dict.fromkeys(["stored_j", "harvested_j", "voltage_v", "battery_percent"], _numbers)
    | dict.fromkeys(["seq", "boot", "rule"], st.integers(-1, 3))
    | {"earlier": st.lists(st.fixed_dictionaries({"age_s": _numbers, "value": _numbers}), max_size=2)},
)


@pytest.mark.parametrize("control", ["command", "rule", "none"])
@settings(max_examples=30)
@given(st.lists(_uplinks, max_size=10))
def test_no_uplink_breaks_a_slot(control, uplinks):
    options = {"model": None, "mote_ids": MOTES, "mote_defaults": {"control": control, "overhead_j": 0.1}}
    core = Harness(**options)
    for i, uplink in enumerate(uplinks):
        core.send(MOTES[i % 2], "uplink", uplink)
        core.next_slot()
    core.finish_slot()
    json.dumps([json.loads(message.payload) for message in core.others], allow_nan=False)
    assert core.counters.slots == len(uplinks)
    assert len(core.restarted(**options).view.state) == len(MOTES)
