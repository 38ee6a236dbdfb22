"""What a site needs of its commanded motes: all quantities at once, and no more than `tolerance` asks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.blocks.neighbours import BLOCKS
from ehgw.fusion.tracker import Forecast
from ehgw.gateway.site import Site
from ehgw.model.arrays import Bools, Floats
from ehgw.model.blocks import Blocks, grouped
from ehgw.model.network import Network
from ehgw.model.prior import MAX_DENSE_MOTES, BlockPrior, FieldPrior, Prior
from ehgw.planning.policy import Decision, Reason, Situation


@dataclass(frozen=True)
class NeedSettings:
    asked_share: float = 0.98
    """Of the tolerance. What a slot teaches the filter may widen a bar a little after it was planned."""
    encoding_share: float = 0.1
    """Of tolerance²: encoding noise below this no longer puts off the next command by much."""
    ample_share: float = 0.5
    ample_commands: float = 20.0
    """A store of this share of its capacity, or of so many commands, is spent to hold a tolerance."""


NEED = NeedSettings()


def needed(site: Site, forecasts: Sequence[Forecast]) -> Bools:
    """(M,): whose error bar would pass a tolerance in this slot. With no tolerance at all, everyone."""
    if not site.has_tolerance:
        return np.ones(len(site.motes), bool)
    over = np.zeros(len(site.motes), bool)
    for quantity, forecast in zip(site.quantities, forecasts, strict=True):
        if quantity.tolerance is not None:
            over[quantity.rows] |= forecast.spread > NEED.asked_share * quantity.tolerance
    return over


def enough_power_w(site: Site, forecast: Forecast, channel_gain: Floats) -> Floats:
    """(M,): the power p at which the first quantity's encoding noise, spread² / (h p), is small enough."""
    quantity, power_w = site.quantities[0], np.full(len(site.motes), np.inf)
    if quantity.tolerance is not None:
        noise = NEED.encoding_share * quantity.tolerance**2
        power_w[quantity.rows] = forecast.spread**2 / noise / channel_gain[quantity.rows]
    return power_w


def hold_tolerance(network: Network, situation: Situation, decision: Decision, enough_w: Floats) -> Decision:
    """Cap every power at `enough_w`, and give spare channels to needed motes that save an ample store."""
    enough_w = np.clip(enough_w, situation.min_power_w, None)
    power_w, reason = np.minimum(decision.power_w, enough_w), decision.reason.copy()
    offered_w = np.minimum(enough_w, network.max_power_w)
    offered_w = np.where(np.isfinite(offered_w), offered_w, situation.min_power_w)
    ample_j = np.minimum(
        NEED.ample_share * network.capacity_j, NEED.ample_commands * network.cost_j(offered_w)
    )
    offered_w = np.minimum(offered_w, network.affordable_w(situation.stored_j))
    able = situation.available & (situation.stored_j >= ample_j) & (offered_w >= situation.min_power_w)
    waiting = np.flatnonzero(able & (power_w == 0))
    spare = network.channels - np.count_nonzero(power_w)
    added = waiting[np.argsort(-situation.prior.reading_variance[waiting], kind="stable")[:spare]]
    power_w[added], reason[added] = offered_w[added], Reason.CHOSEN
    return replace(decision, power_w=power_w, reason=reason)


def joint_prior(site: Site, forecasts: Sequence[Forecast]) -> Prior:
    """One prior for the planner: the sum of the quantities' covariances, each divided by its scale²."""
    if len(forecasts) == 1 and site.quantities[0].members.all():
        return forecasts[0].prior
    blocks = _blocks(site, forecasts[0].prior)
    covariances = [np.zeros((len(each), len(each))) for each in blocks.motes]
    noise = np.zeros(len(site.motes))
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
