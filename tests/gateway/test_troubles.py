"""Motes that go wrong in ways that could pass for health."""

import numpy as np
import pytest

from ehgw.gateway.view import MoteState
from tests.gateway.harness import Harness

CAPACITOR = {"capacitance_f": 2.0, "cutoff_v": 2.0}


@pytest.mark.parametrize("nothing", [[], {}, {"value": []}])
@pytest.mark.parametrize("strategy", ["ss-eh", "ss-eh-plus"])
def test_rich_motes_that_always_decline_lose_their_turns_and_are_troubled(strategy, nothing):
    rich, honest = [f"r{i}" for i in range(8)], ["h0", "h1"]
    core = Harness(model=None, mote_ids=rich + honest, schedule={"strategy": strategy})
    for slot in range(160):
        for mote in rich + honest:
            core.report(mote, 100.0 if mote in rich else 1.0, last_slot=core.slot)
        for mote in core.next_slot():
            core.send(
                mote,
                "samples",
                {"slot": core.slot, "values": nothing if mote in rich else [20 + np.sin(slot)]},
            )
    assert np.mean([len(estimate["used"]) for estimate in core.estimates[-60:]]) > 1.7
    assert {core.state(mote) for mote in rich} == {MoteState.DECLINING}


def test_a_mote_that_declines_now_and_then_is_not_troubled():
    core = Harness()
    for slot in range(12):
        core.report("m0", 1.0, last_slot=core.slot)
        assert list(core.next_slot()) == ["m0"]
        core.answer("m0", *[20.0 + slot / 10] * (slot % 3 == 0))
        assert core.state("m0") == MoteState.TRANSMITTING


@pytest.mark.parametrize("kind", ["energy", "uplink"])
@pytest.mark.parametrize(("wakes", "slots_apart"), [(12, 0), (12, 5), (2, 5), (1, 5)])
def test_a_mote_that_counts_its_wakes_in_boot_is_heard_at_once_after_a_power_cut(kind, wakes, slots_apart):
    core = Harness(mote_defaults={"control": "none"})
    for turn, boot in enumerate([*range(1, wakes + 1)] * 2):
        core.send("m0", kind, {"stored_j": 1.0 + turn, "value": 20.0, "boot": boot, "seq": 0})
        assert core.view.stored_j[0] == 1.0 + turn
        for _ in range(slots_apart):
            core.next_slot()
    assert core.dropped == {}
    assert core.state("m0") != MoteState.SHARED_ID


@pytest.mark.parametrize(("kind", "fields"), [("energy", {"stored_j": 0.0}), ("uplink", {"value": 20.0})])
@pytest.mark.parametrize("boots", [(11, 22), (11, 11, 11, 22)])
def test_two_boards_that_share_an_id_are_named_until_one_is_gone(kind, fields, boots):
    core = Harness()
    for seq, boot in enumerate(boots * 5):
        core.send("m0", kind, fields | {"boot": boot, "seq": seq})
        core.next_slot()
    assert core.state("m0") == MoteState.SHARED_ID
    for seq in range(100, 125):
        core.send("m0", kind, fields | {"boot": 11, "seq": seq})
        core.next_slot()
    assert core.state("m0") != MoteState.SHARED_ID


def test_one_stray_that_is_repeated_is_no_second_board():
    core = Harness()
    for seq in range(20):
        core.report("m0", 0.0, boot=1, seq=9)
        core.report("m0", 0.0, boot=2, seq=seq)
    assert core.state("m0") != MoteState.SHARED_ID


@pytest.mark.parametrize("kind", ["energy", "uplink"])
@pytest.mark.parametrize("voltage", [3300, 330, 1023])
def test_a_voltage_in_another_unit_is_not_believed(kind, voltage):
    core = Harness(mote_defaults=CAPACITOR)
    core.send("m0", kind, {"voltage_v": 3.0})
    core.send("m0", kind, {"voltage_v": voltage})
    assert (core.next_slot(), core.state("m0")) == ({}, MoteState.BAD_VOLTAGE)
    assert (core.view.bad_voltage_v[0], core.dropped) == (voltage, {"bad_voltage": 1})
    core.send("m0", kind, {"voltage_v": 3.0})
    assert (core.next_slot(), core.state("m0")) == ({"m0": 5.0}, MoteState.TRANSMITTING)


@pytest.mark.parametrize(
    "values", [b"[null, null]", b"[NaN, NaN]", b"[nan,-nan]", b'["nan", "nan"]', b"[20, null]"]
)
def test_a_sensor_that_gives_no_number_has_failed_although_its_mote_answers(values):
    core = Harness(schedule={"samples_per_slot": 2})
    core.report("m0", 1.0)
    core.next_slot()
    core.send("m0", "samples", b'{"slot": %d, "values": %s}' % (core.slot, values))
    assert (core.estimates[0]["missing"], core.dropped) == (["m0"], {"sensor_failed": 1})
    assert core.state("m0") == core.restarted().state("m0") == MoteState.SENSOR_FAILED


@pytest.mark.parametrize(
    "report",
    [
        b'{"stored_j": 1.25}\0',
        b'{"stored_j": 1.25}\0\0old}',
        b'{"stored_j": "1.25", "seq": 12.0, "boot": "3"}',
    ],
)
def test_a_report_and_samples_are_read_wherever_their_meaning_is_plain(report):
    core = Harness()
    core.send("m0", "energy", report)
    assert core.next_slot() == {"m0": 1.25}
    core.send("m0", "samples", b'{"slot": %d.0, "values": ["21.5"]}\0' % core.slot)
    assert (core.estimates[0]["used"], core.dropped) == (["m0"], {})


def harvests(core, stores_j, harvested_j):
    arrivals = []
    for stored_j in stores_j:
        core.report("m0", stored_j, harvested_j=harvested_j)
        arrivals.append(core.gateway._intake.ledger.begin_slot().arrived_j[0])
    return arrivals


@pytest.mark.parametrize("first_j", [0.0, 1.0])
def test_where_the_harvest_counter_stands_still_the_harvest_is_inferred_and_the_counter_named(first_j):
    core = Harness()
    assert harvests(core, first_j + 0.002 * np.arange(200), 65536.0)[-50:] == pytest.approx([0.002] * 50)
    assert core.view.counter_stuck[0]
    harvests(core, [2.0], 65537.0)
    assert not core.view.counter_stuck[0]


def test_a_noisy_store_in_the_dark_is_no_harvest():
    core = Harness()
    assert not any(harvests(core, np.random.default_rng(0).normal(1.0, 0.02, 200).tolist(), 12.0)[1:])
    assert not core.view.counter_stuck[0]
