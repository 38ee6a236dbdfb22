from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ehgw.model.network import Network
from ehgw.planning.pacing.airtime import AirtimeDebt, water_level
from ehgw.planning.pacing.pacer import Pacer
from ehgw.planning.pacing.renewal import Renewal
from ehgw.planning.pacing.settings import PACING
from ehgw.planning.pacing.terms import Moves, PacingTerms, Rules, Shortfall, Standing

MOTES = 4
ONES, UNKNOWN = np.ones(MOTES), np.full(MOTES, np.nan)
TERMS = PacingTerms(
    network=replace(Network.ideal(MOTES, 0, 300.0), overhead_j=ONES),
    sense_j=0 * ONES,
    by_rule=ONES > 0,
    by_timer=ONES < 0,
    members=ONES[:, None] > 0,
    tolerance=np.array([np.nan]),
    budget=0.4,
    least_slots=0 * ONES,
    most_slots=np.inf * ONES,
)
STANDING = Standing(alive=ONES > 0, own_rate=UNKNOWN, quiet_slots=0 * ONES, battery_level=UNKNOWN)
TIMERS = {"by_rule": ONES < 0, "by_timer": ONES > 0}


def taught(changes=None, **terms):
    """A pacer that has seen these changes, (N, M), every ten slots."""
    pacer, step, column = Pacer(replace(TERMS, **terms)), np.zeros((MOTES, 1)), ONES[:, None]
    for change in (np.resize([1.0, -1.0], (MOTES, 20)).T if changes is None else changes)[..., None]:
        pacer.learn(
            Moves(np.arange(MOTES), change, 10 * column, ONES, step, column, np.nan * column, 0 * column),
            column,
        )
        step = change
    return pacer


def plan(pacer, affordable=np.inf * ONES, **standing):
    return pacer.plan(replace(STANDING, **standing), affordable, 0.1 * ONES)


@given(st.integers(0, 2**32), st.floats(0.0, 1.2))
def test_the_water_level_spends_the_total_as_far_as_the_limits_allow(seed, share):
    demand, least, room = np.exp(np.random.default_rng(seed).normal(0, 2, (3, 7)))
    total = share * (least + room).sum()
    rates = np.clip(water_level(demand, least, least + room, total) * demand, least, least + room)
    assert rates.sum() == pytest.approx(np.clip(total, least.sum(), (least + room).sum()))


def test_a_debt_slows_the_site_and_is_not_held_against_it_for_ever():
    debt = AirtimeDebt()
    debt.spend(1e6, 1.0, 1, 10)
    assert debt.allowed(1.0) < 0.2
    debt.spend(0, 1.0, 400, 10)
    assert debt.allowed(1.0) > 1


def test_what_a_poor_mote_cannot_pay_for_goes_to_the_others():
    pace = plan(taught(), np.array([0.01, 1, 1, 1]))
    assert pace.rate == pytest.approx([0.01, 0.129, 0.129, 0.129], abs=0.002)
    assert pace.limit[0] == Shortfall.ENERGY
    assert pace.rules.threshold[0] > 3 * pace.rules.threshold[1]


def test_a_dead_mote_leaves_its_share_and_a_deaf_one_takes_what_it_sends():
    pace = plan(taught(), alive=np.arange(MOTES) > 0, own_rate=np.array([np.nan, 0.3, np.nan, np.nan]))
    assert pace.rate[2:] == pytest.approx(0.05, abs=0.003)


def test_a_dry_run_shows_the_intervals_that_would_be_asked():
    pacer = taught(np.tile([1.0, 1.0, 0.1, 0.1], (20, 1)), **TIMERS)
    assert plan(pacer, own_rate=ONES).rate == pytest.approx(plan(pacer).rate, rel=0.02)


def test_a_weak_battery_is_spared():
    rate = plan(taught(**TIMERS), battery_level=np.array([0.05, 0.5, 1.0, np.nan])).rate
    assert rate[1:] == pytest.approx(rate[1])
    assert rate[0] < 0.5 * rate[1]


def test_a_dear_reading_is_taken_less_often():
    check_slots = plan(taught(sense_j=np.array([0.0, 0.01, 0.5, 5.0]))).rules.check_slots
    assert check_slots[0] == check_slots[1] == 1 < check_slots[2] < check_slots[3]


def test_a_ramp_gets_a_trend_and_a_random_walk_hardly_any():
    ramp, walk = np.ones((300, MOTES)), np.random.default_rng(0).normal(size=(300, MOTES))
    assert plan(taught(ramp)).rules.trend.min() > 0.7
    assert plan(taught(walk)).rules.trend.max() < 0.2


def test_one_glitch_does_not_take_over_the_airtime():
    changes = np.ones((100, MOTES))
    changes[50:52, 0] = 65535, -65535
    rate = plan(taught(changes, **TIMERS)).rate
    assert rate[0] < 2 * rate[1]


def test_until_something_has_moved_a_rule_is_a_timer():
    rules = plan(taught(np.zeros((5, MOTES)))).rules
    assert np.isnan(rules.threshold).all()
    assert rules.interval_slots.tolist() == [10] * MOTES


def test_a_rule_that_is_far_off_is_due_soon_and_one_that_is_near_never():
    pace, offered, renewal = plan(taught()), Rules.none(MOTES, 1), Renewal.start(MOTES)
    offered.take(np.arange(MOTES), pace.rules)
    offered.threshold *= [[3.0], [1.3], [1.05], [1.0]]
    due = np.array([renewal.urgency(offered, pace, 10) >= 1 for _ in range(200)])
    assert due[0, 0]
    regret_a_plan = (np.log(1.3) ** 2 - PACING.deadband**2) * 10 * pace.rate[1]
    assert due[:, 1].argmax() == PACING.regret_uplinks // regret_a_plan > 0
    assert not due[:, 2:].any()
