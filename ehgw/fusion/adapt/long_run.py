"""A second opinion on a mote that has fallen silent: where it used to stand among the others.

The filter carries on from the mote's last reading, and so keeps whatever was odd about that moment. A
regression on the other motes' levels errs in other ways, and their mean beats both.
"""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.model.source import Layer


@dataclass(frozen=True)
class LongRunSettings:
    most_weight: float = 0.45
    """The regression's share of the estimate, once the filter is much the less certain of the two."""
    half_weight_share: float = 0.25
    """It has half of that when the filter's variance is this share of its own."""
    most_deviations: float = 3.0
    """Of the filter's. A regression that lies further off is out of date."""


LONG_RUN = LongRunSettings()


def toward_long_run(long_run: Layer, deviations: Floats, variance: Floats) -> Floats:
    """Estimates less the model's means, and their variances, to how far to move each one. All are (M,)."""
    unshared = long_run.own_variance + variance + 1e-100
    weighted = long_run.loadings / unshared[:, None]
    solved = weighted @ np.linalg.inv(np.eye(weighted.shape[1]) + long_run.loadings.T @ weighted)
    precision = 1 / unshared - np.vecdot(solved, weighted)  # the inverse's diagonal, by Woodbury's identity
    excess = (deviations / unshared - solved @ (deviations @ weighted)) / precision
    left_open = np.maximum(1 / precision - variance, 1e-100)
    weight = LONG_RUN.most_weight * variance / (variance + LONG_RUN.half_weight_share * left_open)
    reach = LONG_RUN.most_deviations * np.sqrt(variance)
    move: Floats = -weight * excess.clip(-reach, reach)
    return move
