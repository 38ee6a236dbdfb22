"""Online ss-eh-plus: each slot, price every mote's energy, auction the channels, and learn from the bids."""

import numpy as np

from ehgw.model.arrays import Floats, Ints, Snapshot
from ehgw.model.network import Network
from ehgw.model.prior import FieldPrior
from ehgw.model.snapshot import Learnt
from ehgw.planning.energy.day import Day
from ehgw.planning.energy.harvest import Harvest
from ehgw.planning.energy.outlook import Outlook
from ehgw.planning.plus.market import Budget, clear
from ehgw.planning.plus.posterior import coding_j, curves_alone
from ehgw.planning.plus.prices import Prices
from ehgw.planning.plus.reasons import reasons
from ehgw.planning.plus.terms import Terms
from ehgw.planning.policy import Decision, PlanningError, Policy, Situation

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
        self._outlook, self._prices = Outlook.start(network.motes), Prices.start(network.motes)
        self._full_j = _FULL * network.capacity_j
        self._largest_j = np.minimum(
            network.max_power_w * network.slot_s, network.capacity_j - network.overhead_j
        )

    def learn(self, situation: Situation) -> None:
        self._harvest.learn(self.network, situation, self._day)
        self._harvest.refresh(self._outlook, self.network, self._day, situation.slots_left)
        self._prices.follow_listening(situation.available)

    def decide(self, situation: Situation) -> Decision:
        network, prior, outlook, prices = self.network, situation.prior, self._outlook, self._prices
        paces_j = outlook.pace_j(situation.stored_j * _WHOLE_AND_HALF, self._full_j)
        paces_j = np.maximum(paces_j, _TRACE_J) / prices.listening
        saved_up_j = situation.stored_j + _SAVED_UP * np.maximum(outlook.expected_j[:, -1], 0.0)
        top_j = np.maximum(np.minimum(self._largest_j, saved_up_j), _TRACE_J)

        alone = curves_alone(prior, coding_j(prior, situation.channel_gain, network.slot_s))
        bidders = (top_j > _TRACE_J) & (alone.reach > 0)
        prices.welcome(bidders, network, alone, paces_j[0], top_j, len(prior.covariance))
        due_j = np.minimum(paces_j[0], top_j + network.overhead_j) * (situation.available & bidders)
        least_j = situation.min_power_w * network.slot_s
        budget = Budget(due_j, paces_j[0] + prices.turn_j, top_j, least_j, network.overhead_j)
        affordable_w = network.affordable_w(situation.stored_j) * situation.available
        terms = self._terms(situation, paces_j, least_j, affordable_w * network.slot_s)
        outcome = clear(network, situation, alone, terms, budget, prices.site_credit)

        # The next slot may have overwritten the prior meanwhile, so a late outcome teaches nothing.
        situation.check_time()
        if not np.isfinite(terms.level.sum() + np.sum(outcome.chances) + outcome.log_factor):
            self._prices = Prices.start(network.motes)  # or no mote would ever win a channel again
            raise PlanningError("the prices were lost to rounding, and are learnt afresh")

        chosen = outcome.energy_j > 0
        prices.learn(outcome.chances, network.overhead_j, bidders)
        spent_j = outcome.energy_j + network.overhead_j * chosen
        prices.settle(due_j, spent_j, outcome.log_factor, memory=isinstance(prior, FieldPrior))
        # Rounding must not take a power past either of its limits.
        power_w = np.minimum(
            np.maximum(outcome.energy_j / network.slot_s, situation.min_power_w), affordable_w
        )
        return Decision(power_w * chosen, *reasons(situation, alone, terms.most_j > 0, outcome))

    def snapshot(self) -> Snapshot:
        return {key: array for name, part in self._parts() for key, array in part.snapshot(name).items()}

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """All that is learnt is counted in slots, so after a change of `slot_s` it starts afresh."""
        if snapshot.keys() == self.snapshot().keys() and snapshot["day.slots"] == self._day.slots:
            for name, part in self._parts():
                part.restore(name, snapshot, rows)

    def _parts(self) -> list[tuple[str, Learnt]]:
        return [
            ("harvest", self._harvest),
            ("day", self._day),
            ("outlook", self._outlook),
            ("prices", self._prices),
        ]

    def _terms(self, situation: Situation, paces_j: Floats, least_j: Floats, most_j: Floats) -> Terms:
        stored_j, (level, loss) = situation.stored_j, self._prices.levels(paces_j)
        # Whatever outlasts a problem's last slot is as good as spilt.
        room_j = 0.0 if situation.slots_left == 1 else self._full_j - self._outlook.expected_j[:, 0]
        return Terms.within(self.network, level, loss, stored_j, stored_j - room_j, least_j, most_j)
