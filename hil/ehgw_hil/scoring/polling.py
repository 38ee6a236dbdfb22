"""The habit to beat: poll the motes in turn, and hold each one's last value."""

import numpy as np

from ehgw.gateway.control.command.commands import min_power_w
from ehgw.model.arrays import Ints
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.world.draws import SlotDraws


class Poller:
    """Has the gateway's field, harvest, stores, prices, channels and loss, and every other advantage.

    It knows each store exactly, and no mote sleeps or fails. A poll costs only the smallest frame's price,
    yet its reading arrives free of encoding noise.
    """

    def __init__(self, stage: Stage) -> None:
        self._site, self._network = stage.site, stage.site.network
        self._fixed_price = stage.scenario.firmware.fixed_price
        self._loss, self._rng = stage.scenario.radio.loss, stage.scenario.rng("polling")
        self._stored_j = np.minimum(stage.scenario.firmware.initial_j, self._network.capacity_j)
        self._asked = np.zeros(self._network.motes)
        self.held = stage.source.mean.copy()
        self.slots = self.commands = self.delivered = 0
        self.harvested_j = self.spent_j = self.spilt_j = 0.0

    def step(self, draws: SlotDraws) -> None:
        """Play one slot."""
        network = self._network
        self.slots += 1
        filled_j = self._stored_j + draws.arrival_j
        stored_j = np.minimum(filled_j, network.capacity_j)
        self.harvested_j += float(draws.arrival_j.sum())
        self.spilt_j += float((filled_j - stored_j).sum())

        power_w = min_power_w(self._site, draws.channel_gain)
        cost_j = network.overhead_j if self._fixed_price else network.cost_j(power_w)
        able = (stored_j >= cost_j) & (power_w <= network.max_power_w)
        queue = np.argsort(self._asked, kind="stable")
        asked = queue[able[queue]][: network.channels]
        reached = self._not_lost(asked)
        readings = draws.truth.readings[-1]
        heard = self._not_lost(reached[np.isfinite(readings[reached])])

        self._asked[asked], self.held[heard] = self.slots, readings[heard]
        stored_j[reached] -= cost_j[reached]
        self._stored_j = np.maximum(stored_j - network.idle_w * network.slot_s, 0.0)
        self.commands += len(asked)
        self.delivered += len(heard)
        self.spent_j += float(cost_j[reached].sum())

    def _not_lost(self, motes: Ints) -> Ints:
        return motes[self._rng.random(len(motes)) >= self._loss] if self._loss else motes
