"""The whole loop: motes follow the rules that the gateway makes from their uplinks."""

import numpy as np
import pytest

from ehgw.planning.pacing.terms import Shortfall
from tests.gateway.control.timed.sleepers import CAPACITY_J, SleepingSite, rmse, walks

SLOT_S = 300
LIVELY_AND_CALM = [0.3] * 4 + [0.03] * 4


def budget(rate):
    return {"uplinks_per_hour": rate * 3600 / SLOT_S}


@pytest.fixture(scope="module")
def budgeted():
    return SleepingSite(walks(LIVELY_AND_CALM, 500), schedule=budget(0.8)).run()


def test_the_budget_is_spent_and_most_of_it_where_readings_move(budgeted):
    packets = budgeted.packets(100)
    assert packets.sum() / 400 == pytest.approx(0.8, rel=0.12)
    assert packets[:4].sum() > 3 * packets[4:].sum()
    assert budgeted.view.used_per_hour == pytest.approx(budgeted.view.budget_per_hour, rel=0.15)


def test_new_rules_are_rare(budgeted):
    assert sum(row >= 100 for row, _, _ in budgeted.rules) < 0.15 * budgeted.packets(100).sum()


def test_the_timer_that_the_view_names_has_about_the_sites_error(budgeted):
    view, truth = budgeted.view, budgeted.truth["value"]
    period = round(8 * 3600 / SLOT_S / view.timer_per_hour)
    held = truth[np.arange(500) // period * period]
    assert rmse(held - truth) == pytest.approx(rmse(budgeted.error()[100:]), rel=0.35)
    assert view.timer_per_hour > 2 * view.sent_per_hour
    assert view.saved_j_per_day == pytest.approx(24 * (view.timer_per_hour - view.sent_per_hour), rel=0.15)


def test_the_unit_of_a_quantity_changes_nobodys_packets():
    heat, damp = walks([0.3, 0.03, 0.1], 120), walks([0.03, 0.3, 0.1], 120, seed=1)
    sites = [SleepingSite({"heat": heat, "damp": k * damp}, schedule=budget(0.3)).run() for k in (1, 1000)]
    assert sites[0].packets().tolist() == sites[1].packets().tolist()


def test_the_limits_on_the_interval_hold_whatever_the_readings_do():
    limits = {"min_interval_s": 3 * SLOT_S, "max_interval_s": 12 * SLOT_S}
    site = SleepingSite(walks([3.0, 0.0001], 200), schedule=budget(0.35), mote_defaults=limits).run()
    lively, calm = (np.diff(mote.rows[2:]) for mote in site.motes)
    assert (lively.min(), calm.max()) == (3, 12)


def test_with_no_budget_a_harvest_is_spent_and_not_spilt():
    site = SleepingSite(walks([0.1] * 3, 500), harvest_j=0.3).run()
    assert site.packets(200) / 300 == pytest.approx([0.3] * 3, rel=0.3)


def test_with_no_budget_and_free_uplinks_a_mote_sends_every_tenth_slot():
    site = SleepingSite(walks([0.1] * 6, 300), mote_defaults={"overhead_j": 0, "sense_j": 0}).run()
    assert site.packets(100).mean() / 200 == pytest.approx(0.1, rel=0.3)


@pytest.mark.soak
def test_a_solar_mote_lasts_through_the_nights_and_a_dull_week():
    days = np.repeat([1.0] * 5 + [0.2] * 7, 48)
    sun = (days * np.sin(np.arange(len(days)) / 48 * 2 * np.pi).clip(min=0))[:, None]
    site, stores = SleepingSite(walks([0.1] * 4, len(days)), slot_s=1800, harvest_j=sun), []
    for _ in days:
        stores.append([mote.stored_j for mote in site.run(1).motes])
    assert np.mean(np.array(stores) < 1) < 0.02
    assert site.packets(len(days) - 3 * 48).min() >= 3
    assert sum(mote.spilt_j for mote in site.motes) < 0.25 * 4 * sun.sum()
    assert np.max(stores) > CAPACITY_J / 2


def test_a_tolerance_is_held_and_a_looser_one_costs_fewer_packets():
    tight, loose = (SleepingSite(walks([0.05] * 4, 350), tolerance=each).run() for each in (0.1, 0.2))
    for site, tolerance in ((tight, 0.1), (loose, 0.2)):
        assert 0.7 * tolerance < np.quantile(site.std["value"][150:], 0.9) < 1.05 * tolerance
        assert rmse(site.error()[150:]) < 1.1 * tolerance
        assert not site.view.shortfall.any()
    assert tight.packets(150).sum() > 2 * loose.packets(150).sum()


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"harvest_j": 0.02}, Shortfall.ENERGY),
        ({"schedule": budget(0.1)}, Shortfall.AIRTIME),
        ({"mote_defaults": {"min_interval_s": 10 * SLOT_S}}, Shortfall.MIN_INTERVAL),
        ({"mote_defaults": {"control": "none"}}, Shortfall.UNCONTROLLED),
    ],
)
def test_a_tolerance_that_cannot_be_held_says_why(options, why):
    site = SleepingSite(walks([0.3, 0.3], 120), tolerance=0.2, **options).run()
    assert site.view.shortfall.tolist() == [why, why]
