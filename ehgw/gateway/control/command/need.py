"""What a site needs of its commanded motes: all quantities at once, and no more than `tolerance` asks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.fusion.tracker import Forecast
from ehgw.gateway.site import Site
from ehgw.model.arrays import Bools, Floats
from ehgw.model.prior import FieldPrior, Prior


@dataclass(frozen=True)
class NeedSettings:
    encoding_share: float = 0.1
    """Of tolerance²: encoding noise below this no longer puts off the next command by much."""


NEED = NeedSettings()


def needed(site: Site, forecasts: Sequence[Forecast]) -> Bools:
    """(M,): whose error bar would pass a tolerance in this slot. With no tolerance at all, everyone."""
    if all(quantity.tolerance is None for quantity in site.quantities):
        return np.ones(len(site.motes), bool)
    over = np.zeros(len(site.motes), bool)
    for quantity, forecast in zip(site.quantities, forecasts, strict=True):
        if quantity.tolerance is not None:
            over[quantity.rows] |= forecast.spread > quantity.tolerance
    return over


def enough_power_w(site: Site, forecast: Forecast, channel_gain: Floats) -> Floats:
    """(M,): the power p at which the first quantity's encoding noise, spread² / (h p), is small enough."""
    quantity, power_w = site.quantities[0], np.full(len(site.motes), np.inf)
    if quantity.tolerance is not None:
        noise = NEED.encoding_share * quantity.tolerance**2
        power_w[quantity.rows] = forecast.spread**2 / noise / channel_gain[quantity.rows]
    return power_w


def joint_prior(site: Site, forecasts: Sequence[Forecast]) -> Prior:
    """One prior for the planner: the sum of the quantities' covariances, each divided by its scale²."""
    if len(forecasts) == 1 and site.quantities[0].members.all():
        return forecasts[0].prior
    motes = len(site.motes)
    covariance, noise = np.zeros((motes, motes)), np.zeros(motes)
    for quantity, forecast in zip(site.quantities, forecasts, strict=True):
        prior, rows = forecast.prior, quantity.rows
        scale = quantity.tolerance**2 if quantity.tolerance else float(np.median(prior.reading_variance))
        covariance[np.ix_(rows, rows)] += prior.at_motes(prior.cross_covariance) / scale
        noise[rows] += prior.noise_variance / scale
    return FieldPrior(covariance, np.where(noise > 0, noise, 1.0))
