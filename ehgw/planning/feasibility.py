"""The rules that every slot's plan must keep, in the daemon and in `ehgw plan --online` alike."""

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.planning.policy import Situation

_ROUNDING = 1 + 1e-12
"""A power turned into a cost may come back a few units in the last place above the store it came from."""


def violation(network: Network, situation: Situation, power_w: Floats) -> str | None:
    """The first rule that one slot's powers break, in words; None if they are feasible."""
    sending = power_w > 0
    faults = {
        "has a power that is negative or no number": ~(np.isfinite(power_w) & (power_w >= 0)),
        "is not available": sending & ~situation.available,
        "is above its highest power": power_w > network.max_power_w * _ROUNDING,
        "is below the power that carries a frame": sending & (power_w * _ROUNDING < situation.min_power_w),
        "spends more than it has": sending & (network.cost_j(power_w) > situation.stored_j * _ROUNDING),
    }
    for fault, motes in faults.items():
        if motes.any():
            return f"mote {motes.argmax()} {fault}"
    if sending.sum() > network.channels:
        return f"{sending.sum()} motes transmit on {network.channels} channels"
    return None
