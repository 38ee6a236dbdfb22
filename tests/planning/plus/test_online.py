"""ss-eh-plus as the daemon runs it: no end in sight, late reports, and motes with real limits."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ehgw.model.network import Network
from ehgw.model.prior import ComponentPrior, FieldPrior
from ehgw.planning.plus.online import PlusPolicy
from ehgw.planning.policy import Reason
from tests.planning.plus.sites import PlannedSite, fixed_price, gaussian_prior, network_of, sunshine_j

UNIX_SLOT = 88_000_000_000


@pytest.mark.parametrize("report_slots", [1, 10])
def test_solar_motes_still_transmit_before_dawn(report_slots):
    network = network_of(20, 5, slot_s=900, capacity_j=150, overhead_j=0.3, idle_w=0.1 / 900)
    site = PlannedSite(network, gaussian_prior(20), gain=9e3, report_slots=report_slots, slot=UNIX_SLOT)
    by_day = site.run(sunshine_j(5, 96, 20)).sum(axis=1).reshape(5, 96)[2:]
    assert by_day[:, 20:28].mean() > 0.5 * by_day.mean()
    assert by_day.min() > 0


def test_a_reserve_carries_solar_motes_through_a_first_dark_day():
    site = PlannedSite(network_of(20, 5, slot_s=1800, capacity_j=100), gaussian_prior(20), gain=9e3)
    usual_w = site.run(sunshine_j(4, 48, 20)).sum(axis=1)[-48:].mean()
    assert site.run(np.zeros((48, 1))).sum(axis=1).min() > 0.1 * usual_w


def test_no_store_spills_while_a_channel_is_free():
    site = PlannedSite(fixed_price(6, 6, capacity_j=8), gaussian_prior(6, components=1), gain=1e6)
    site.run(np.tile([0.02, 0.05, 0.1, 0.3, 0.6, 0.9], (600, 1)))
    assert not site.spilt_j.any()


@pytest.mark.parametrize("capacity_j", [30, np.inf], ids=["configured", "unknown"])
def test_channels_come_into_use_though_full_stores_hide_the_harvest(capacity_j):
    network = fixed_price(8, 4, capacity_j=capacity_j)
    site = PlannedSite(network, gaussian_prior(8), gain=1e6, report_slots=10, metered=False, capacity_j=30)
    site.stored_j[:] = 30
    assert (site.run(np.ones((400, 1)))[-200:] > 0).sum(axis=1).mean() > 3.9


def test_a_fixed_price_mote_is_always_given_its_full_power():
    power_w = PlannedSite(fixed_price(8, 2, capacity_j=30), gaussian_prior(8), gain=1e9).run(
        np.full((99, 1), 0.3)
    )
    assert power_w.any() and power_w[power_w > 0] == pytest.approx(0.01)


def test_the_first_report_is_savings_and_not_a_rate():
    site = PlannedSite(fixed_price(10, 5), gaussian_prior(10), gain=1e6)
    site.step(np.full(10, 50.0))
    assert (site.run(np.zeros((200, 1)))[150:] > 0).sum() > 25


def test_with_memory_dim_motes_spend_their_harvest_after_an_uncertain_start():
    site, variance = (
        PlannedSite(fixed_price(20, 3, capacity_j=30), None, gain=1e9, report_slots=10),
        np.full(20, 1e3),
    )
    harvest_j, sent = np.where(np.arange(20) < 8, 0.04, 0.5), np.zeros(20)
    for _ in range(800):
        chosen = site.step(harvest_j, prior=FieldPrior(np.diag(variance), np.full(20, 1e-3))).power_w > 0
        variance, sent = np.where(chosen, 0.0, variance) + 0.01, sent + chosen
    assert sent[:8].min() > 0.75 * 0.04 * 800


def test_a_radio_that_seldom_listens_spends_its_harvest_when_it_does():
    site, spent_j = PlannedSite(Network.ideal(20, 4), gaussian_prior(20)), 0.0
    for slot in range(600):
        spent_j += site.step(1.0, available=(np.arange(20) + slot) % 10 == 0).power_w.sum()
    assert spent_j > 0.85 * 600 * 20


def test_the_reasons_tell_a_twin_from_a_mote_that_is_flat_or_asleep():
    prior = ComponentPrior(np.array([[1.0, 0], [1, 0], [0, 1], [0, 1], [1, 1]]), np.eye(2), np.full(5, 0.01))
    site = PlannedSite(fixed_price(5, 2, capacity_j=2), prior, gain=1e6)
    decision = site.step(np.array([2.0, 2, 2, 0.5, 2]), available=np.arange(5) < 4)
    twin = int(decision.power_w[0] > 0)
    assert (decision.reason[twin], decision.rival[twin]) == (Reason.REDUNDANT, 1 - twin)
    assert decision.reason[2:].tolist() == [Reason.CHOSEN, Reason.NO_ENERGY, Reason.UNAVAILABLE]
    assert np.count_nonzero(decision.rival >= 0) == 1


@pytest.mark.parametrize(("harvest_j", "reason"), [(0.1, Reason.SAVING), (2.0, Reason.OUTRANKED)])
def test_an_idle_mote_with_energy_is_saving_if_poor_and_outranked_if_rich(harvest_j, reason):
    site = PlannedSite(fixed_price(4, 2, capacity_j=30), FieldPrior(np.eye(4), np.full(4, 0.01)), gain=1e6)
    site.stored_j[:] = 15
    counts = np.bincount(np.ravel([site.step(harvest_j).reason for _ in range(60)]))
    assert counts[1:].argmax() + 1 == reason


def test_a_large_site_with_memory_spreads_its_channels_over_the_field():
    rooms = np.arange(400) // 40
    covariance = (rooms[:, None] == rooms) * np.linspace(1, 2, 10)[rooms] + 0.01 * np.eye(400)
    site = PlannedSite(
        fixed_price(400, 10, capacity_j=30), FieldPrior(covariance, np.full(400, 0.01)), gain=1e6
    )
    chosen = site.run(np.full((20, 1), 2.0))[5:] > 0
    assert np.mean([len(set(rooms[row])) for row in chosen]) > 8


def test_a_restored_policy_carries_on_exactly_with_its_motes_in_another_order():
    prior, rows = gaussian_prior(12), np.random.default_rng(0).permutation(12)
    site, harvest_j = PlannedSite(network_of(12, 4, slot_s=3600), prior, gain=1e4), sunshine_j(3, 24, 12)
    site.run(harvest_j[:50])
    moved = PlannedSite(
        site.network, replace(prior, coefficients=prior.coefficients[rows]), gain=1e4, slot=50
    )
    moved.policy.restore(site.policy.snapshot(), rows)
    moved.stored_j = site.stored_j[rows]
    assert moved.run(harvest_j[50:, rows]) == pytest.approx(site.run(harvest_j[50:])[:, rows])


def test_a_new_mote_joins_a_restored_site():
    old, new = (PlannedSite(Network.ideal(motes, 3), gaussian_prior(motes)) for motes in (5, 6))
    old.run(np.ones((100, 1)))
    new.policy.restore(old.policy.snapshot(), np.array([0, 1, 2, 3, 4, -1]))
    new.slot = old.slot + 10**6
    assert new.run(np.ones((100, 1)))[:, 5].sum() > 70


def test_a_snapshot_from_another_slot_length_is_left_unused():
    site, policy = (
        PlannedSite(Network.ideal(5, 2, 7200), gaussian_prior(5)),
        PlusPolicy(Network.ideal(5, 2, 60)),
    )
    site.run(np.ones((9, 1)))
    fresh = policy.snapshot()
    policy.restore(site.policy.snapshot(), np.arange(5))
    np.testing.assert_equal(policy.snapshot(), fresh)


def test_what_is_learnt_does_not_grow():
    site = PlannedSite(Network.ideal(5, 2), gaussian_prior(5))
    sizes = {name: array.size for name, array in site.policy.snapshot().items()}
    site.run(np.ones((300, 1)))
    assert {name: array.size for name, array in site.policy.snapshot().items()} == sizes


def test_one_wild_report_is_soon_forgotten():
    site = PlannedSite(network_of(10, 4, overhead_j=0.5), gaussian_prior(10))
    usual = site.run(np.ones((150, 1)))[-50:].sum(axis=0)
    wild = np.where(np.arange(10) == 0, 1e30, 1.0)
    site.step(1.0, arrived_j=wild, stored_j=site.stored_j * wild, channel_gain=1 / wild[::-1])
    assert site.run(np.ones((150, 1)))[-50:].sum(axis=0) == pytest.approx(usual, rel=0.5)


@pytest.mark.parametrize(
    "seed", [*range(20), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(20, 60))]
)
def test_every_decision_is_feasible_whatever_the_motes_report(seed):
    random = np.random.default_rng(seed)
    motes = 220 if seed % 15 == 0 else int(random.integers(1, 12))

    def wide(decades, instead=None):
        values = 10 ** random.uniform(-decades, decades, motes)
        return values if instead is None else np.where(random.random(motes) < 0.4, instead, values)

    slot_s, overhead_j = random.choice([0.02, 1, 777, 50_000, 86_400]), wide(3, 0.0)
    limits = overhead_j + wide(3, np.inf), wide(3, np.inf), overhead_j, wide(3, 0.0) / slot_s
    site = PlannedSite(
        Network(int(random.integers(1, 8)), slot_s, *limits), None, report_slots=3, slot=UNIX_SLOT
    )
    for _ in range(40):
        root = random.normal(size=(motes, 2)) * wide(4, 0.0)[:, None]
        site.slot += int(random.choice([0, 0, 0, 5, 10**7]))
        decision = site.step(
            wide(30 if seed % 2 else 3, 0.0),
            prior=FieldPrior(root @ root.T, wide(8)),
            channel_gain=wide(30 if seed % 2 else 3),
            available=random.random(motes) < 0.8,
            min_power_w=wide(3, 0.0),
        )
        assert np.array_equal(decision.reason == Reason.CHOSEN, decision.power_w > 0)
        assert all(np.isfinite(array).all() for array in site.policy.snapshot().values())


def test_the_online_policy_imports_no_solver():
    code = "import sys, ehgw.planning.plus.online; sys.exit('scipy' in sys.modules or 'osqp' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
