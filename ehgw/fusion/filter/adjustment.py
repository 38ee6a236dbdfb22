"""The one way in which anything but time and measurements changes the filter."""

from collections.abc import Sequence
from dataclasses import dataclass

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.source import Layer


@dataclass(frozen=True, eq=False)
class Adjustment:
    """What an adapter proposes to `KalmanFilter.adjust`. Arrays are (M,), in the filter's units.

    The parts that are given apply in this order.
    """

    kept_share: Floats | None = None
    """Of the change that the last measurement made to each mote's mean, the share that stands."""
    cleared: Bools | None = None
    """These motes' means become zero."""
    decoupled: Ints | None = None
    """These motes' errors no longer go with any other's."""
    shift: Floats | None = None
    """Added to the mean of the slowest block."""
    unit_growth: Floats | None = None
    """Each mote's unit grew by this factor, so its mean is divided by it."""
    jump_variance: Floats | None = None
    """Added to each mote's own variance in the slowest block."""
    joint_change: Floats | None = None
    """d: all motes may have moved together along d, so d·dᵀ is added to the slowest block's covariance."""
    layers: Sequence[Layer] | None = None
    """Other loadings and variances from now on, for the same time constants."""
