"""What a command really costs a mote, and the limits that a policy should plan within."""

from dataclasses import replace

import numpy as np

from ehgw.gateway.ledger.ordering import LINK_DELAY_SLOTS
from ehgw.gateway.site import Site
from ehgw.model.network import Network

ROUNDING = 1e-12
"""The share of a store that is held back, so that a mote's own arithmetic never finds it a hair short."""


def usable(site: Site) -> Network:
    """The network as a policy should see it.

    A command's fixed price includes its readings and the report that follows it, and a store is full when
    what the ledger lets be spent can rise no further.
    """
    network = site.network
    overhead_j = network.overhead_j + site.samples_per_slot * site.sense_j + site.report_j
    held_back_j = network.idle_w * network.slot_s * (LINK_DELAY_SLOTS + 3) + site.report_j
    least_j = overhead_j + network.idle_w * network.slot_s * ROUNDING
    capacity_j = np.maximum(network.capacity_j - held_back_j, least_j)
    return replace(network, overhead_j=overhead_j, capacity_j=capacity_j)
