"""Motes with real stores around a `PlusPolicy`, which see it as the daemon does."""

from dataclasses import replace

import numpy as np

from ehgw.model.network import Network
from ehgw.model.prior import ComponentPrior
from ehgw.planning.feasibility import violation
from ehgw.planning.plus.online import PlusPolicy
from ehgw.planning.policy import Situation
from ehgw.planning.problem import Problem


def gaussian_prior(motes, components=5, noise_variance=0.01, seed=0):
    coefficients = np.random.default_rng(seed).normal(size=(motes, components)) / components**0.25
    return ComponentPrior(coefficients, np.eye(components), np.full(motes, noise_variance))


def network_of(motes, channels, slot_s=1.0, **limits):
    columns = {name: np.full(motes, float(value)) for name, value in limits.items()}
    return replace(Network.ideal(motes, channels, slot_s), **columns)


def fixed_price(motes, channels, slot_s=1.0, **limits):
    """Motes that pay 1 J a packet."""
    return network_of(motes, channels, slot_s, overhead_j=0.99, max_power_w=0.01 / slot_s, **limits)


def poisson_problem(rate, lump_j, slots=24, motes=40, channels=8, seed=0, **limits):
    arrivals_j = lump_j * np.random.default_rng(seed).poisson(rate, (slots, motes)).astype(float)
    network = network_of(motes, channels, **limits)
    return Problem(gaussian_prior(motes, seed=seed), network, arrivals_j, np.ones((slots, motes)))


def sunshine_j(days, day_slots, motes):
    """Ten hours of sun a day, one joule a slot on average."""
    sun = np.maximum(-np.cos(2 * np.pi * np.arange(days * day_slots) / day_slots) - 0.25, 0)
    return np.outer(sun / sun.mean(), np.linspace(0.5, 1.5, motes))


class PlannedSite:
    """Each mote reports every `report_slots` slots. Without `metered`, what spills is never reported."""

    def __init__(self, network, prior, *, gain=1.0, report_slots=1, metered=True, capacity_j=None, slot=0):
        self.network, self.prior, self.policy, self.slot = network, prior, PlusPolicy(network), slot
        self.gain, self.report_slots, self.metered = np.full(network.motes, gain), report_slots, metered
        self.capacity_j = network.capacity_j if capacity_j is None else capacity_j
        self.stored_j, self.unreported_j, self.spilt_j = np.zeros((3, network.motes))

    def situation(self, harvest_j, **changes):
        network = self.network
        unlimited_j = np.maximum(self.stored_j + harvest_j - network.idle_w * network.slot_s, 0.0)
        self.stored_j = np.minimum(unlimited_j, self.capacity_j)
        self.spilt_j += unlimited_j - self.stored_j
        self.unreported_j += harvest_j - (0.0 if self.metered else unlimited_j - self.stored_j)
        heard = (self.slot + np.arange(network.motes)) % self.report_slots == 0
        arrived_j, self.unreported_j = self.unreported_j * heard, self.unreported_j * ~heard
        everyone, nothing = np.ones(network.motes, dtype=bool), np.zeros(network.motes)
        known_j = np.maximum(self.stored_j - self.unreported_j, 0.0)
        plain = Situation(self.slot, self.prior, known_j, arrived_j, heard, self.gain, everyone, nothing)
        return replace(plain, **changes)

    def pay(self, situation, decision):
        assert violation(self.network, situation, decision.power_w) is None
        self.stored_j = np.maximum(self.stored_j - self.network.cost_j(decision.power_w), 0.0)
        self.slot += 1

    def step(self, harvest_j, **changes):
        situation = self.situation(harvest_j, **changes)
        self.policy.learn(situation)
        decision = self.policy.decide(situation)
        self.pay(situation, decision)
        return decision

    def run(self, harvest_j):
        """The powers, (T, M), for a harvest of (T, M) or (T, 1)."""
        return np.array([self.step(row).power_w for row in harvest_j])
