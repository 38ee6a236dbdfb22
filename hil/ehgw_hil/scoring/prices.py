"""What a rival pays for a packet."""

import numpy as np

from ehgw.gateway.control.command.commands import min_power_w
from ehgw.model.arrays import Floats
from ehgw_hil.scenario.stage import Stage


def least_power_w(stage: Stage, channel_gain: Floats) -> Floats:
    """(M,): that of the smallest frame for a commanded mote. The others' power is in their `overhead_j`."""
    return np.where(stage.site.commanded, min_power_w(stage.site, channel_gain), 0.0)


def packet_j(stage: Stage, channel_gain: Floats) -> Floats:
    """(M,): the price of the smallest packet, without the reading in it."""
    network = stage.site.network
    if stage.scenario.fixed_price:
        return network.overhead_j
    return network.overhead_j + least_power_w(stage, channel_gain) * network.slot_s
