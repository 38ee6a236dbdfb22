"""The simplest habit: poll the motes in turn, and hold each one's last value."""

import numpy as np

from ehgw.gateway.site import Control
from ehgw.model.arrays import Ints
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.prices import least_power_w, packet_j
from ehgw_hil.scoring.settings import RIVALS
from ehgw_hil.world.draws import SlotDraws


def turns_a_slot(stage: Stage) -> float:
    """The site's airtime, in packets: its channels, its budget, and the timers of motes under neither."""
    site = stage.site
    budgeted = np.isin(site.control, [Control.RULE, Control.INTERVAL]) & bool(site.uplinks_per_hour)
    budget = (site.uplinks_per_hour or 0.0) * site.network.slot_s / 3600 * budgeted.any()
    on_timers = np.count_nonzero(~site.commanded & ~budgeted) / stage.scenario.firmware.send_every_slots
    return float(site.network.channels * site.commanded.any() + budget + on_timers)


class Poller:
    """Has the gateway's field, harvest, stores, prices, airtime and loss, and every other advantage.

    It knows each store exactly, and no mote fails. A poll costs only a reading, the smallest frame and a
    moment of listening, yet its reading arrives free of encoding noise.
    """

    def __init__(self, stage: Stage) -> None:
        site = stage.site
        self._stage, self._network, self._turns_a_slot = stage, site.network, turns_a_slot(stage)
        listen_s = min(stage.scenario.firmware.listen_s or RIVALS.poll_listen_s, site.network.slot_s)
        self._upkeep_j = site.sense_j + site.listen_w * listen_s
        self._loss, self._rng = stage.scenario.radio.loss, stage.scenario.rng("polling")
        self._stored_j = np.minimum(stage.scenario.firmware.initial_j, self._network.capacity_j)
        self._asked = np.zeros(self._network.motes)
        self.held = stage.sources[0].mean.copy()
        first = site.quantities[0]
        self._guessed = first.members & ~first.model.known[first.places]
        """Of a mote that is in no model, the poller knows as little as the gateway until it has heard it."""
        self.slots = self.turns = self.commands = self.packets = self.delivered = 0
        self.harvested_j = self.spent_j = self.spilt_j = 0.0

    def step(self, draws: SlotDraws) -> None:
        """Play one slot."""
        network = self._network
        self.slots += 1
        filled_j = self._stored_j + draws.arrival_j
        stored_j = np.minimum(filled_j, network.capacity_j)
        self.harvested_j += float(draws.arrival_j.sum())
        self.spilt_j += float((filled_j - stored_j).sum())

        cost_j = packet_j(self._stage, draws.channel_gain) + self._upkeep_j
        able = (stored_j >= cost_j) & (least_power_w(self._stage, draws.channel_gain) <= network.max_power_w)
        queue = np.argsort(self._asked, kind="stable")
        turns = int(self.slots * self._turns_a_slot) - self.turns
        asked = queue[able[queue]][:turns]
        reached = self._not_lost(asked)
        readings = draws.truths[0].readings[-1]
        heard = self._not_lost(reached[np.isfinite(readings[reached])])

        self._asked[asked], self.held[heard] = self.slots, readings[heard]
        self._guessed[heard] = False
        if self._guessed.any() and not self._guessed.all():
            self.held[self._guessed] = np.median(self.held[~self._guessed])
        stored_j[reached] -= cost_j[reached]
        self._stored_j = np.maximum(stored_j - network.idle_w * network.slot_s, 0.0)
        self.turns += turns
        self.commands += len(asked)
        self.packets += len(reached)
        self.delivered += len(heard)
        self.spent_j += float(cost_j[reached].sum())

    def _not_lost(self, motes: Ints) -> Ints:
        return motes[self._rng.random(len(motes)) >= self._loss] if self._loss else motes
