import heapq
import itertools
import json

import numpy as np
import pytest

from ehgw.gateway.ledger import Ledger
from ehgw.gateway.timetable import Moment
from ehgw.planning.strategies import ONLINE_STRATEGIES
from ehgw.wire.messages import Report
from tests.gateway.harness import FIRST_SLOT, Harness, site
from tests.rig import MOTES


def test_a_mote_has_no_energy_until_it_reports():
    core = Harness()
    assert core.next_slot() == {}
    core.report("m0", 3.0)
    assert core.next_slot() == {"m0": 3.0}


def test_commands_after_last_slot_still_count():
    core = Harness()
    core.report("m0", 3.0, last_slot=0)
    core.next_slot()
    core.answer("m0", 20.0)
    core.report("m0", 4.0, last_slot=0)
    assert core.next_slot() == {"m0": 1.0}


def test_without_last_slot_a_report_covers_the_samples_that_had_arrived():
    core = Harness()
    core.report("m0", 3.0)
    core.next_slot()
    core.report("m0", 4.0)
    core.answer("m0", 20.0)
    assert core.next_slot() == {"m0": 1.0}
    core.answer("m0", 20.0)
    core.report("m0", 4.0)
    assert core.next_slot() == {"m0": 4.0}


def test_an_unanswered_command_counts_until_a_report_comes_more_than_two_slots_later():
    core = Harness()
    core.report("m0", 3.0, last_slot=0)
    core.next_slot()
    for _ in range(3):
        core.report("m0", 3.0, last_slot=0)
        assert core.next_slot() == {}
    core.report("m0", 3.0, last_slot=0)
    assert core.next_slot() == {"m0": 3.0}


def test_a_decline_costs_nothing_and_is_listed_as_missing():
    core = Harness()
    core.report("m0", 3.0)
    core.next_slot()
    core.answer("m0")
    assert (core.estimates[-1]["used"], core.estimates[-1]["missing"]) == ([], ["m0"])
    assert core.next_slot() == {"m0": 3.0}


def test_old_repeated_and_replaced_reports_are_ignored():
    core = Harness()
    core.report("m0", 1.0, boot=7, seq=50)
    core.report("m0", 2.0, boot=3, seq=2)
    for boot, seq in ((3, 2), (3, 1), (7, 51)):
        core.report("m0", 99.0, boot=boot, seq=seq)
    assert core.next_slot() == {"m0": 2.0}
    assert core.dropped == {"stale_report": 3}


def test_a_rebooted_mote_is_heard_at_once():
    core = Harness()
    core.report("m0", 0.0, boot=1, seq=900)
    core.report("m0", 2.0, boot=2, seq=0)
    assert core.next_slot() == {"m0": 2.0}


@pytest.mark.parametrize("boots", [(1, 1), (0, 1), (None, None)], ids=["seq wraps", "boot recurs", "no boot"])
def test_counters_that_come_round_again_do_not_lock_a_mote_out(boots):
    core = Harness()
    for seq, boot in enumerate(boots):
        core.report("m0", 0.0, boot=boot, seq=65534 + seq)
    for seq in range(10):
        core.report("m0", 2.0, boot=boots[0], seq=seq)
        if core.next_slot():
            break
    assert 2 < seq < 9


def test_one_old_report_stays_old_however_often_it_is_repeated():
    core = Harness()
    core.report("m0", 0.0, boot=1, seq=9)
    for _ in range(20):
        core.report("m0", 5.0, boot=1, seq=8)
        assert core.next_slot() == {}


@pytest.mark.parametrize(
    ("report", "power_w"),
    [
        ({"stored_j": 50.0}, {"m0": 8.0}),
        ({"stored_j": -1.0}, {}),
        ({"voltage_v": 3.0}, {"m0": 5.0}),
        ({"voltage_v": 1.0}, {}),
        ({"voltage_v": -3.0}, {}),
    ],
)
def test_a_store_above_capacity_or_below_cutoff_gives_a_feasible_plan(report, power_w):
    core = Harness(mote_defaults={"capacity_j": 8.0, "capacitance_f": 2.0, "cutoff_v": 2.0})
    core.report("m0", **report)
    assert core.next_slot() == power_w


def test_a_voltage_means_nothing_without_a_capacitor():
    core = Harness()
    core.report("m0", voltage_v=3.0)
    assert (core.next_slot(), core.dropped) == ({}, {"invalid": 1})


def test_arrivals_follow_harvested_j_or_else_the_store():
    ledger = Ledger(site())
    for mote, harvested in ((0, {"harvested_j": 40.0}), (1, {})):
        ledger.report(mote, Report(stored_j=5.0, **harvested), Moment(10, 0.0, 0.0), 1)
        ledger.charge(mote, 11, 2.0)
    ledger.begin_slot()
    ledger.report(0, Report(stored_j=4.0, harvested_j=47.0, last_slot=11), Moment(11, 1.0, 1.0), 2)
    ledger.report(1, Report(stored_j=4.0, last_slot=11), Moment(11, 1.0, 1.0), 2)
    arrived_j, heard = ledger.begin_slot()
    assert arrived_j.tolist() == [7.0, 1.0, 0.0, 0.0]
    assert heard.tolist() == [True, True, False, False]


def test_the_debts_of_a_mote_that_never_reports_take_bounded_room_and_are_all_kept():
    ledger = Ledger(site())
    for slot in range(1000):
        ledger.charge(0, slot, 1.0)
    assert len(ledger.charges(0)) < 100
    assert sum(charge.cost_j for charge in ledger.charges(0)) == 1000


@pytest.mark.parametrize(("seed", "strategy"), list(enumerate([*ONLINE_STRATEGIES, *["ss-eh"] * 6])))
def test_no_mote_is_overdrawn_over_a_link_that_loses_repeats_and_reorders(seed, strategy):
    rng = np.random.default_rng(seed)
    overhead_j, idle_w, capacity_j = rng.choice([0, 0.3]), rng.choice([0, 0.05]), 6.0
    core = Harness(
        schedule={"strategy": strategy, "window": int(rng.integers(1, 3))},
        mote_defaults={"overhead_j": float(overhead_j), "idle_w": float(idle_w), "capacity_j": capacity_j},
    )
    stored_j, last_slot = dict.fromkeys(MOTES, 0.0), dict.fromkeys(MOTES, 0)
    seq, in_flight, paid = itertools.count(), [], 0

    def post(mote, kind, body):
        for _ in range(rng.choice(3, p=[0.3, 0.5, 0.2])):
            heapq.heappush(
                in_flight, (core.now_s + rng.uniform(0, 1.99), mote, kind, json.dumps(body).encode())
            )

    def report(mote):
        post(
            mote,
            "energy",
            {"stored_j": stored_j[mote], "boot": 1, "seq": next(seq), "last_slot": last_slot[mote]},
        )

    for slot in range(FIRST_SLOT, FIRST_SLOT + (80 if strategy == "jss-eh" else 400)):
        while in_flight and in_flight[0][0] < core.gateway.next_slot_s:
            core.now_s, *message = heapq.heappop(in_flight)
            core.send(*message)
        core.next_slot()
        for mote in MOTES:
            stored_j[mote] = float(np.clip(stored_j[mote] + rng.poisson(0.4) - idle_w, 0, capacity_j))
            if rng.random() < 0.5:
                report(mote)
            if mote in core.commands and rng.random() < 0.8:
                stored_j[mote] -= core.commands[mote]["power_w"] + overhead_j
                assert stored_j[mote] >= 0
                last_slot[mote], paid = slot, paid + 1
                post(mote, "samples", {"slot": slot, "values": [21.0]})
                report(mote)
    assert paid > 20
    assert core.counters.fallbacks == 0
