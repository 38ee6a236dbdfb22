"""What a site needs of its commanded motes: all quantities at once, and no more than `tolerance` asks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ehgw.fusion.blocks.neighbours import BLOCKS
from ehgw.fusion.tracker import Forecast
from ehgw.gateway.site import Site
from ehgw.model.arrays import Bools, Floats
from ehgw.model.blocks import Blocks, grouped
from ehgw.model.prior import MAX_DENSE_MOTES, BlockPrior, FieldPrior, Prior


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
    blocks = _blocks(site, forecasts[0].prior)
    covariances, noise = (
        [np.zeros((len(each), len(each))) for each in blocks.motes],
        np.zeros(len(site.motes)),
    )
    for quantity, forecast in zip(site.quantities, forecasts, strict=True):
        prior = forecast.prior
        scale = quantity.tolerance**2 if quantity.tolerance else float(np.median(prior.reading_variance))
        for block, own, places in blocks.route(quantity.rows):
            covariances[block][np.ix_(places, places)] += prior.among(own) / scale
        noise[quantity.rows] += prior.noise_variance / scale
    noise = np.where(noise > 0, noise, 1.0)
    return FieldPrior(covariances[0], noise) if len(blocks) == 1 else BlockPrior(blocks, covariances, noise)


def _blocks(site: Site, first: Prior) -> Blocks:
    """The whole site if it is small. Else the first quantity's blocks, and any other motes in their order."""
    rows = np.arange(len(site.motes))
    labels = rows // BLOCKS.states if len(rows) > MAX_DENSE_MOTES else np.zeros_like(rows)
    if isinstance(first, BlockPrior) and len(rows) > MAX_DENSE_MOTES:
        labels[site.quantities[0].rows] = -1 - first.blocks.labels
    return Blocks(grouped(labels))
