import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ehgw.gateway.events import SlotBegan
from ehgw.gateway.view import MoteState
from ehgw.planning.policy import Decision, PlanningError
from ehgw.wire import codec
from ehgw.wire.messages import Command
from tests.gateway.harness import FIRST_SLOT, Harness
from tests.rig import MODEL, MOTES


def asking(*motes, **changes):
    core = Harness(**changes)
    for mote in motes:
        core.report(mote, 1.0)
    assert sorted(core.next_slot()) == list(motes)
    return core


def test_an_empty_slot_publishes_the_prior():
    core = Harness()
    core.next_slot()
    (estimate,) = core.estimates
    assert (estimate["slot"], estimate["time"]) == (FIRST_SLOT, "2023-11-14T22:13:20.000Z")
    assert estimate["distortion"] == pytest.approx(5.0)
    assert estimate["readings"]["m0"] == pytest.approx({"value": 20.0, "std": math.sqrt(4.01)})


def test_a_command_tells_a_mote_all_that_it_needs():
    core = asking("m0", "m1", schedule={"samples_per_slot": 16}, mote_defaults={"channel_gain": 50.0})
    command = core.commands["m1"]
    assert {c["channel"] for c in core.commands.values()} == {0, 1}
    assert command["bits"] == math.floor(8 * math.log2(51))
    assert command["samples"] * command["sample_interval_s"] < command["deadline_s"] < 1.0
    assert (command["center"], command["spread"]) == pytest.approx((21.0, math.sqrt(1.01)), rel=1e-5)


def test_speedup_shortens_the_slots_but_not_the_price():
    core = Harness(schedule={"slot_s": 100.0, "speedup": 50.0})
    core.report("m0", 3.0)
    assert core.next_slot() == {"m0": 0.03}
    assert core.commands["m0"]["deadline_s"] < core.gateway.next_slot_s == 2.0


def test_a_reported_gain_replaces_the_configured_one():
    core = Harness()
    core.report("m0", 1.0, channel_gain=2.0**30)
    core.report("m1", 1.0, channel_gain=0.0)
    assert list(core.next_slot()) == ["m0"]
    assert core.commands["m0"]["bits"] == 15


def test_no_mote_pays_for_a_frame_that_carries_nothing():
    core = Harness(mote_defaults={"channel_gain": 1.0})
    core.report("m0", 0.01)
    assert core.next_slot() == {}


def test_the_slot_is_fused_as_soon_as_all_have_answered():
    core = asking("m0", "m1")
    core.answer("m0", 22.0)
    assert core.estimates == []
    core.answer("m1", 20.0)
    assert core.estimates[0]["source"] == [pytest.approx([2 * 4 / 4.01, -1 / 1.01])]


def test_a_silent_mote_is_waited_for_past_its_deadline_but_not_into_the_next_slot():
    core = asking("m0", "m1")
    core.answer("m0", 22.0)
    assert core.commands["m1"]["deadline_s"] < core.gateway.next_due_s < core.gateway.next_slot_s
    core.tick(core.gateway.next_due_s)
    assert (core.estimates[0]["used"], core.estimates[0]["missing"]) == (["m0"], ["m1"])


def test_a_frame_is_fused_with_its_encoding_noise():
    core = asking("m0", schedule={"samples_per_slot": 32}, mote_defaults={"channel_gain": 50.0})
    command = Command(**core.commands["m0"])
    frame = codec.encode(np.random.default_rng(0).normal(20, 2, 32), command, "m0")
    core.send("m0", "samples", frame)
    noise = 0.01 + codec.decode(frame, command, "m0").noise_variance
    assert noise > 0.05
    assert core.estimates[0]["distortion"] == pytest.approx(1 + 1 / (1 / 4 + 1 / noise))


@pytest.mark.parametrize("encoded", [False, True])
def test_samples_that_come_a_slot_late_are_counted_and_never_used(encoded):
    core = asking("m0")
    old = Command(**core.commands["m0"])
    core.report("m0", 1.0, last_slot=old.slot)
    assert "m0" in core.next_slot()
    late = codec.encode(np.array([25.0]), old, "m0") if encoded else {"slot": old.slot, "values": [25.0]}
    core.send("m0", "samples", late)
    core.next_slot()
    assert [estimate["used"] for estimate in core.estimates[:2]] == [[], []]
    assert core.dropped == {"late": 1}


def test_repeated_and_unasked_samples_change_nothing():
    core = asking("m0", "m1")
    for mote, value in (("m0", 22.0), ("m0", 30.0), ("m2", 30.0), ("m1", 21.0), ("m1", 30.0)):
        core.answer(mote, value)
    (estimate,) = core.estimates
    assert estimate["readings"]["m0"]["value"] == pytest.approx(22.0, abs=0.01)
    assert core.dropped == {"duplicate": 2, "unasked": 1}


@pytest.mark.parametrize("value", [-2147483647, 65535, 579.27])
def test_a_sensor_error_code_is_refused_for_good(value):
    core = Harness()
    for _ in range(30):
        core.report("m0", 1.0, last_slot=core.slot)
        if core.next_slot():
            core.answer("m0", value)
    assert all(estimate["used"] == [] for estimate in core.estimates)
    assert core.dropped["out_of_range"] > 3
    assert core.state("m0") == MoteState.OUT_OF_RANGE


def test_a_configured_range_replaces_the_default():
    core = asking("m0", "m1", motes={"m0": {"valid_max": 21.0}, "m1": {"valid_max": 1000.0}})
    core.answer("m0", 22.0)
    core.answer("m1", 579.27)
    assert (core.estimates[0]["used"], core.estimates[0]["missing"]) == (["m1"], ["m0"])


@pytest.mark.parametrize(
    ("kind", "payload", "reason"),
    [
        ("energy", b'{"stored_j": NaN}', "invalid"),
        ("energy", b'{"stored_j": 1e999}', "invalid"),
        ("energy", b'{"stored_j": true}', "invalid"),
        ("energy", b'{"seq": 1}', "invalid"),
        ("energy", b'{"stored_j": 1.', "not_json"),
        ("energy", b"\xff\xfe", "not_json"),
        ("energy", b" " * 5000, "too_large"),
        ("samples", b'{"slot": %d, "values": [1, 2]}' % FIRST_SLOT, "invalid"),
        ("samples", b'{"slot": %d, "values": ["warm"]}' % FIRST_SLOT, "invalid"),
        ("samples", b"", "bad_frame"),
    ],
    ids=range(10),
)
def test_a_malformed_message_is_counted_and_the_slot_goes_on(kind, payload, reason):
    core = asking("m0")
    core.send("m0", kind, payload)
    core.answer("m0", 20.0)
    assert (core.dropped, core.estimates[0]["used"]) == ({reason: 1}, ["m0"])


_numbers = st.floats(-1e30, 1e30) | st.sampled_from([0, 1, 21, 1e-300, 1e30])
_reports = st.fixed_dictionaries(
    {"stored_j": _numbers},
    optional={
        "harvested_j": _numbers,
        "channel_gain": _numbers,
        "last_slot": st.integers(),
        "seq": st.integers(),
    },
)


@pytest.mark.parametrize("model", [MODEL, None], ids=["paper", "first day"])
@settings(max_examples=40)
@given(st.lists(st.tuples(_reports, _numbers | st.binary(max_size=12)), max_size=12))
def test_no_numbers_from_motes_break_a_slot(model, steps):
    core = Harness(model=model, mote_ids=MOTES, schedule={"strategy": "ss-eh-plus"})
    for i, (report, answer) in enumerate(steps):
        core.send(MOTES[i % 2], "energy", report)
        core.next_slot()
        for mote, command in core.commands.items():
            json.dumps(command, allow_nan=False)
            core.send(mote, "samples", answer) if isinstance(answer, bytes) else core.answer(mote, answer)
    core.finish_slot()
    assert (core.counters.slots, core.counters.fallbacks) == (len(steps), 0)


def test_slots_that_were_slept_through_are_skipped():
    core = Harness()
    for now_s in (0.0, 10.1, 20.9, 21.0):
        core.tick(now_s)
    assert [estimate["slot"] - FIRST_SLOT for estimate in core.estimates] == [0, 10, 21]
    assert core.counters.skipped_slots == 19


def test_a_late_slot_asks_for_answers_before_it_ends():
    core = Harness()
    core.report("m0", 1.0)
    core.tick(0.6)
    assert 0.6 + core.commands["m0"]["deadline_s"] < core.gateway.next_due_s < 1.0


def test_without_a_connection_nobody_is_commanded_or_charged():
    core = Harness()
    core.report("m0", 3.0)
    assert core.next_slot(connected=False) == {}
    assert core.next_slot() == {"m0": 3.0}


def test_a_sleeping_radio_is_synced_and_commanded_only_while_it_listens():
    core = Harness()
    core.report("m0", 1.0, listen_s=0.2)
    assert core.syncs == [{"next_slot_in_s": 0.5, "slot_s": 1.0}]
    assert core.next_slot() == {}
    assert core.state("m0") == MoteState.ASLEEP
    core.now_s = 0.9
    core.report("m0", 1.0, listen_s=0.2)
    assert core.next_slot() == {"m0": 1.0}


def _fails(policy, situation, budget_s):
    raise PlanningError("out of time")


def _plans(power_w):
    return lambda *_: Decision(np.array(power_w), np.zeros(4, int), np.full(4, -1))


@pytest.mark.parametrize(
    "decide",
    [
        _fails,
        _plans([9.0, 0, 0, 0]),
        _plans([np.nan, 0, 0, 0]),
        _plans([0.1, 0.1, 0.1, 0]),
        _plans([-1.0, 0, 0, 0]),
    ],
)
def test_the_closed_form_stands_in_for_a_strategy_that_fails_or_errs(decide):
    core = Harness({"decide": decide})
    for mote, stored_j in (("m0", 0.2), ("m1", 2.0), ("m2", 3.0)):
        core.report(mote, stored_j)
    assert core.next_slot() == {"m1": 2.0, "m2": 3.0}
    assert core.counters.fallbacks == 1
    assert isinstance(core.events[0], SlotBegan) and core.events[0].fallback


@pytest.mark.parametrize(("trusted", "power_w"), [(True, {"m1": 2.0}), (False, {})])
def test_a_checkpoint_carries_stores_over_to_other_motes_only_if_it_is_trusted(trusted, power_w):
    old = Harness()
    old.report("m0", 1.0)
    old.report("m1", 2.0, boot=1, seq=5)
    new = old.restarted(60.0, trusted=trusted, mote_ids=["new", "m3", "m1"])
    new.report("m1", 9.0, boot=1, seq=4)
    assert new.next_slot() == power_w
    assert new.state("new") == MoteState.NEVER_HEARD


def test_downtime_still_widens_the_error_bars_after_a_reload_before_the_first_slot():
    first_day = {"model": None, "mote_ids": ["m0"]}
    core = Harness(**first_day)
    for slot in range(30):
        core.report("m0", 1.0)
        core.next_slot()
        core.answer("m0", 20 + math.sin(slot / 5))
    stds = []
    for downtimes_s in ([0.0], [1e5], [1e5, 0.0]):
        new = core
        for downtime_s in downtimes_s:
            new = new.restarted(downtime_s, **first_day)
        new.next_slot()
        stds.append(new.estimates[0]["readings"]["m0"]["std"])
    assert 2 * stds[0] < stds[1] == pytest.approx(stds[2], rel=1e-3)


@pytest.mark.parametrize(("downtime_s", "power_w"), [(0.0, {"m0": 1.0}), (5.0, {})])
def test_a_reload_remembers_who_listens_and_a_restart_does_not(downtime_s, power_w):
    core = Harness()
    core.report("m0", 1.0, listen_s=600)
    assert core.restarted(downtime_s).next_slot() == power_w


def test_a_radio_that_will_be_off_when_planning_ends_is_not_commanded():
    core = Harness()
    core.report("m0", 1.0, listen_s=0.7)
    assert core.next_slot(planning_s=0.2) == {}


@pytest.mark.parametrize(
    ("schedule", "idle_w"), [({"window": 10}, 0.001), ({"strategy": "ss-eh-plus"}, 0.02)]
)
def test_a_full_store_is_spent_although_idle_draw_is_held_back(schedule, idle_w):
    core = Harness(
        schedule=schedule, mote_defaults={"capacity_j": 1.0, "overhead_j": 0.0999, "idle_w": idle_w}
    )
    for _ in range(50):
        core.report("m0", 1.0, last_slot=core.slot)
        if core.next_slot():
            core.answer("m0", 20.0)
    assert core.counters.used > 40
