"""The choice of a waterfilling solver, by the limits that can bind."""

import numpy as np

from ehgw.planning.solvers.limits import LimitedWaterfilling
from ehgw.planning.solvers.supply import Supply
from ehgw.planning.solvers.taut_string import TautString
from ehgw.planning.solvers.waterfilling import Waterfilling

Stores = Waterfilling | TautString | LimitedWaterfilling

_ROUNDING = 1 + 1e-12
"""A highest power that just empties a full store does not bind."""


def stores_for(supply: Supply) -> Stores:
    """The quickest solver that honours this supply's limits."""
    total_w = supply.mote_total(supply.inflow_w)
    at_hand_w = np.minimum(supply.inflow_w + np.roll(supply.room_w, 1), total_w)
    if (supply.peak_w * _ROUNDING < at_hand_w).any():
        return LimitedWaterfilling(supply)
    can_fill = (supply.room_w < total_w).sum() > len(supply.starts)
    return TautString(supply) if can_fill else Waterfilling(supply)
