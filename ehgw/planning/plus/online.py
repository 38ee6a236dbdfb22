"""Online ss-eh-plus: each slot, price every mote's energy, auction the channels, and learn from the bids."""

import numpy as np

from ehgw.model.arrays import Floats, Ints, Snapshot
from ehgw.model.network import Network
from ehgw.planning.energy.forecaster import HarvestForecaster
from ehgw.planning.energy.settings import HARVEST
from ehgw.planning.plus.market import SlotBudget, clear
from ehgw.planning.plus.posterior import coding_j, curves_alone
from ehgw.planning.plus.prices import EnergyPrices
from ehgw.planning.plus.reasons import reasons
from ehgw.planning.plus.settings import AUCTION
from ehgw.planning.plus.terms import SpendingTerms
from ehgw.planning.policy import Decision, PlanningError, Policy, Situation

_WHOLE_AND_HALF = np.array([[1.0], [0.5]])
_TRACE_J = 1e-60
"""Stands for no energy where a logarithm or a ratio is taken."""


class PlusPolicy(Policy):
    """Motes chosen by what they add to each other, against what their energy is worth later."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._harvest, self._prices = HarvestForecaster(network), EnergyPrices.start(network.motes)
        self._full_j = HARVEST.nearly_full_share * network.capacity_j
        self._largest_j = np.minimum(
            network.max_power_w * network.slot_s, network.capacity_j - network.overhead_j
        )

    def learn(self, situation: Situation) -> None:
        self._harvest.upkeep_w = situation.upkeep_w
        self._harvest.learn(
            situation.slot, situation.stored_j, situation.arrived_j, situation.heard, situation.slots_left
        )
        self._prices.follow_listening(situation.available)

    def decide(self, situation: Situation) -> Decision:
        network, prior, forecast, prices = self.network, situation.prior, self._harvest.forecast, self._prices
        paces_j = forecast.pace_j(situation.stored_j * _WHOLE_AND_HALF, self._full_j)
        paces_j = np.maximum(paces_j, _TRACE_J) / prices.listening
        saved_up_j = situation.stored_j + AUCTION.saved_up_share * np.maximum(forecast.expected_j[:, -1], 0.0)
        top_j = np.maximum(np.minimum(self._largest_j, saved_up_j), _TRACE_J)

        alone = curves_alone(prior, coding_j(prior, situation.channel_gain, network.slot_s))
        bidders = (top_j > _TRACE_J) & (alone.squared_cross > 0)
        prices.guess_for_newcomers(bidders, network, alone, paces_j[0], top_j, prior.components)
        due_j = np.minimum(paces_j[0], top_j + network.overhead_j) * (situation.available & bidders)
        least_j = situation.min_power_w * network.slot_s
        budget = SlotBudget(due_j, paces_j[0] + prices.turn_j, top_j, least_j, network.overhead_j)
        affordable_w = network.affordable_w(situation.stored_j) * situation.available
        terms = self._terms(situation, paces_j, least_j, affordable_w * network.slot_s)
        outcome = clear(network, situation, alone, terms, budget, prices.site_credit)

        # The next slot may have overwritten the prior meanwhile, so a late outcome teaches nothing.
        situation.check_time()
        if not np.isfinite(terms.level.sum() + np.sum(outcome.break_even) + outcome.log_factor):
            self._prices = EnergyPrices.start(network.motes)  # or no mote would ever win a channel again
            raise PlanningError("the prices were lost to rounding, and are learnt afresh")

        chosen = outcome.energy_j > 0
        prices.learn(outcome.break_even, network.overhead_j, bidders)
        spent_j = outcome.energy_j + network.overhead_j * chosen
        prices.update_credit(due_j, spent_j, outcome.log_factor, memory=prior.remembers)
        # Rounding must not take a power past either of its limits.
        power_w = np.minimum(
            np.maximum(outcome.energy_j / network.slot_s, situation.min_power_w), affordable_w
        )
        return Decision(power_w * chosen, *reasons(situation, alone, terms.most_j > 0, outcome))

    def snapshot(self) -> Snapshot:
        return self._harvest.snapshot() | self._prices.snapshot("prices")

    def restore(self, snapshot: Snapshot, rows: Ints) -> None:
        """Carry on from a snapshot, unless `slot_s` has changed: all that is learnt is counted in slots."""
        if self._harvest.fits(snapshot):
            self._harvest.restore(snapshot, rows)
            self._prices.restore("prices", snapshot, rows)

    def _terms(self, situation: Situation, paces_j: Floats, least_j: Floats, most_j: Floats) -> SpendingTerms:
        """This slot's terms, from the paces, (2, M), with each store whole and halved."""
        stored_j, (level, loss) = situation.stored_j, self._prices.levels(paces_j)
        # Whatever outlasts a problem's last slot is as good as spilt.
        room_j = 0.0 if situation.slots_left == 1 else self._full_j - self._harvest.forecast.expected_j[:, 0]
        return SpendingTerms.within(self.network, level, loss, stored_j, stored_j - room_j, least_j, most_j)
