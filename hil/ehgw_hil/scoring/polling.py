"""The habit to beat: poll the motes in turn, and hold each one's last value."""

import numpy as np

from ehgw.gateway.slot import min_power_w
from ehgw.model.arrays import Ints
from ehgw.model.channel import power_for_bits_w
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.world.nature import Moment

_BITS_PER_SAMPLE = 8


class Poller:
    """Has the gateway's field, harvest, stores, prices, channels and loss, and every other advantage.

    It knows each store exactly, no mote sleeps or fails, and readings reach it free of encoding noise.
    A poll pays for 8 bits a sample, or for as many as the mote's power and store allow.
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

    def step(self, moment: Moment) -> None:
        """Play one slot."""
        network, gain, samples = self._network, moment.channel_gain, self._site.samples_per_slot
        self.slots += 1
        filled_j = self._stored_j + moment.arrival_j
        stored_j = np.minimum(filled_j, network.capacity_j)
        self.harvested_j += float(moment.arrival_j.sum())
        self.spilt_j += float((filled_j - stored_j).sum())

        if self._fixed_price:
            cost_j, able = network.overhead_j, stored_j >= network.overhead_j
        else:
            wanted_w = power_for_bits_w(samples, gain, _BITS_PER_SAMPLE * samples)
            power_w = np.minimum(wanted_w, network.affordable_w(stored_j))
            cost_j, able = network.cost_j(power_w), power_w >= min_power_w(self._site, gain)
        queue = np.argsort(self._asked, kind="stable")
        asked = queue[able[queue]][: network.channels]
        reached = self._survivors(asked)
        readings = moment.truth.readings[-1]
        heard = self._survivors(reached[np.isfinite(readings[reached])])

        self._asked[asked], self.held[heard] = self.slots, readings[heard]
        stored_j[reached] -= cost_j[reached]
        self._stored_j = np.maximum(stored_j - network.idle_w * network.slot_s, 0.0)
        self.commands += len(asked)
        self.delivered += len(heard)
        self.spent_j += float(cost_j[reached].sum())

    def _survivors(self, motes: Ints) -> Ints:
        return motes[self._rng.random(len(motes)) >= self._loss] if self._loss else motes
