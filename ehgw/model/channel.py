"""The paper's channel: one use a sample, at the Shannon rate ½ log₂(1 + h p)."""

import numpy as np

from ehgw.model.arrays import Floats


def capacity_bits(samples: int, channel_gain: Floats, power_w: Floats) -> Floats:
    """The bits that a slot carries at this power."""
    return samples / 2 * np.log2(1 + channel_gain * power_w)


def power_for_bits_w(samples: int, channel_gain: Floats, bits: float) -> Floats:
    """The power at which a slot carries this many bits."""
    return float(2 ** (2 * bits / samples) - 1) / channel_gain
