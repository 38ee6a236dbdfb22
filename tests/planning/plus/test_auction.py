import numpy as np
import pytest

from ehgw.model.prior import FieldPrior
from ehgw.planning.plus.posterior import GainCurves, Posterior, coding_j, curves_alone, curves_beside
from ehgw.planning.plus.prices import break_even
from ehgw.planning.plus.terms import Bidder, SpendingTerms
from tests.planning.plus.sites import gaussian_prior, network_of

MOTES = 12


def field_prior():
    root = np.random.default_rng(0).normal(size=(MOTES, MOTES))
    return FieldPrior(root @ root.T, np.full(MOTES, 0.1))


priors = pytest.mark.parametrize("prior", [gaussian_prior(MOTES), field_prior()], ids=["paper", "memory"])


def slow_distortion(prior, energy_j):
    coefficients = prior.at_motes(np.eye(len(prior.covariance))).T
    weights = energy_j / (energy_j + prior.half_power_w(np.ones(MOTES))) / prior.noise_variance
    return np.linalg.inv(coefficients.T * weights @ coefficients + np.linalg.inv(prior.covariance)).trace()


def slow_gains(prior, held_j, motes, energy_j):
    held = np.zeros(MOTES)
    held[list(held_j)] = list(held_j.values())
    return [
        slow_distortion(prior, held) - slow_distortion(prior, held + energy_j * np.eye(MOTES)[i])
        for i in motes
    ]


@priors
def test_gains_follow_the_papers_formula_as_motes_come_and_go(prior):
    posterior = Posterior.of_all(prior, coding_j(prior, np.ones(MOTES), 1.0))
    for mote, energy_j in (0, 30.0), (1, 500.0), (2, 4.0):
        posterior.add(mote, energy_j)
    posterior.remove(1, 500.0)
    expected = slow_gains(prior, {0: 30.0, 2: 4.0}, range(3, MOTES), 7.0)
    assert posterior.curves().gain(7.0)[3:] == pytest.approx(expected)


@priors
def test_a_shortlist_still_counts_what_it_tells_of_everyone_else(prior):
    listed = np.array([9, 2, 5, 7])
    posterior = Posterior.of_some(prior, coding_j(prior, np.ones(MOTES), 1.0), listed)
    posterior.add(0, 30.0)
    assert posterior.curves().gain(7.0)[1:] == pytest.approx(slow_gains(prior, {9: 30.0}, listed[1:], 7.0))


@priors
def test_gains_beside_a_few_others_follow_the_papers_formula(prior):
    alone = curves_alone(prior, coding_j(prior, np.ones(MOTES), 1.0))
    curves, _ = curves_beside(prior, alone, np.array([0, 2]), np.array([30.0, 4.0]))
    assert curves.gain(7.0)[3:] == pytest.approx(slow_gains(prior, {0: 30.0, 2: 4.0}, range(3, MOTES), 7.0))


def test_no_other_energy_gives_a_mote_more_surplus_than_its_bid():
    random, network = np.random.default_rng(0), network_of(200, 1, overhead_j=0.5, max_power_w=6)
    level, stored_j, nothing = random.uniform(1, 9, 200), random.uniform(1, 9, 200), np.zeros(200)
    curves = GainCurves(*random.uniform(0.5, 5, (3, 200)))
    terms = SpendingTerms.within(
        network, level, stored_j / 20, stored_j, nothing, nothing, network.affordable_w(stored_j)
    )
    energy_j = np.linspace(0, 1, 2001)[:, None] * terms.most_j
    paid_j = energy_j + 0.5
    searched = curves.gain(energy_j) - paid_j / (level * (level - level / 20 * paid_j))
    assert Bidder(terms, 1.0)(curves)[1] == pytest.approx(searched.max(axis=0), abs=1e-4)


def test_at_the_level_that_is_learnt_a_mote_just_breaks_even():
    curves, nothing = GainCurves(*np.random.default_rng(0).uniform(0.5, 5, (3, 50))), np.zeros(50)
    network, top_j = network_of(50, 1, overhead_j=0.5, max_power_w=6), np.full(50, 6.0)
    one_offer = GainCurves(curves.squared_cross[None], curves.variance[None], curves.coding_j)
    seen = break_even(one_offer, nothing[None], network.overhead_j, nothing, top_j)
    terms = SpendingTerms.within(
        network, np.exp(seen.log_level), nothing, top_j + 0.5, nothing, nothing, top_j
    )
    energy_j, surplus = Bidder(terms, 1.0)(curves)
    assert surplus == pytest.approx(0, abs=1e-9)
    assert energy_j == pytest.approx(seen.energy_j)
