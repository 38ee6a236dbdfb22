"""Online ss-eh-plus: each slot, price every mote's energy, auction the channels, and learn from the bids."""

import numpy as np

from ehgw.model.arrays import Floats, Ints, Snapshot
from ehgw.model.network import Network
from ehgw.planning.plus.day import Day
from ehgw.planning.plus.harvest import Harvest, Outlook
from ehgw.planning.plus.market import Budget, clear
from ehgw.planning.plus.posterior import coding_j, curves_alone
from ehgw.planning.plus.prices import Prices
from ehgw.planning.plus.reasons import reasons
from ehgw.planning.plus.terms import Terms
from ehgw.planning.policy import Decision, Policy, Situation

_FULL = 0.95
"""A store counts as full at this share of its capacity, since reports lag and a full store hides arrivals."""
_SAVED_UP = 0.45
"""The share of the forecast that a mote might put into one transmission."""
_WHOLE_AND_HALF = np.array([[1.0], [0.5]])
_TRACE_J = 1e-60
"""Stands for no energy where a logarithm or a ratio is taken."""


class PlusPolicy(Policy):
    """Motes chosen by what they add to each other, against what their energy is worth later."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._harvest, self._day = Harvest.start(network.motes), Day.start(network)
        self._prices = Prices.start(network.motes)
        self._full_j = _FULL * network.capacity_j
        self._largest_j = np.minimum(
            network.max_power_w * network.slot_s, network.capacity_j - network.overhead_j
        )

    def learn(self, situation: Situation) -> None:
        self._harvest.learn(self.network, situation, self._day)
        self._prices.follow_listening(situation.available)

    def decide(self, situation: Situation) -> Decision:
        network, prior, prices = self.network, situation.prior, self._prices
        alone = curves_alone(prior, coding_j(prior, situation.channel_gain, network.slot_s))
        outlook = self._harvest.outlook(network, self._day, situation.slots_left)
        paces_j = outlook.pace_j(situation.stored_j * _WHOLE_AND_HALF, self._full_j)
        paces_j = np.maximum(paces_j, _TRACE_J) / prices.listening
        top_j = np.minimum(
            self._largest_j, situation.stored_j + _SAVED_UP * np.maximum(outlook.expected_j[-1], 0.0)
        )
        bidders, top_j = (top_j > _TRACE_J) & (alone.reach > 0), np.maximum(top_j, _TRACE_J)
        prices.welcome(bidders, network, alone, paces_j[0], top_j, len(prior.covariance))

        least_j = situation.min_power_w * network.slot_s
        terms = self._terms(situation, outlook, paces_j, least_j)
        due_j = np.minimum(paces_j[0], top_j + network.overhead_j) * (situation.available & bidders)
        budget = Budget(due_j, paces_j[0] + prices.turn_j, top_j, least_j, network.overhead_j)
        outcome = clear(network, situation, alone, terms, budget, prices.site_credit)
        power_w = self._power_w(situation, outcome.energy_j)

        prices.learn(outcome.chances, network.overhead_j, bidders)
        prices.settle(due_j, network.cost_j(power_w), outcome.log_factor)
        return Decision(power_w, *reasons(situation, alone, terms.most_j > 0, outcome))

    def snapshot(self) -> Snapshot:
        return self._harvest.snapshot("harvest") | self._day.snapshot("day") | self._prices.snapshot("prices")

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """All that is learnt is counted in slots, so after a change of `slot_s` it starts afresh."""
        if snapshot.keys() == self.snapshot().keys() and snapshot["day.slots"] == self._day.slots:
            self._day.restore("day", snapshot, rows)
            self._harvest.restore("harvest", snapshot, rows)
            self._prices.restore("prices", snapshot, rows)

    def _terms(self, situation: Situation, outlook: Outlook, paces_j: Floats, least_j: Floats) -> Terms:
        network, stored_j = self.network, situation.stored_j * situation.available
        level, loss = self._prices.levels(paces_j)
        spill_j = stored_j if situation.slots_left == 1 else stored_j + outlook.expected_j[0] - self._full_j
        fall = level * loss / (stored_j + _TRACE_J)
        return Terms.within(network, level, fall, stored_j, spill_j, least_j)

    def _power_w(self, situation: Situation, energy_j: Floats) -> Floats:
        """Rounding must not take a power past either of its limits."""
        power_w = np.maximum(energy_j / self.network.slot_s, situation.min_power_w)
        return np.minimum(power_w, self.network.affordable_w(situation.stored_j)) * (energy_j > 0)
