"""From how readings move, the airtime and each mote's energy, to a rule or an interval for each mote."""

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.snapshot import Learnt
from ehgw.planning.pacing.activity import Activity, Trend
from ehgw.planning.pacing.airtime import AirtimeDebt, water_level
from ehgw.planning.pacing.allowance import check_share
from ehgw.planning.pacing.settings import PACING
from ehgw.planning.pacing.terms import Moves, Pace, PacingTerms, Rules, Shortfall, Standing
from ehgw.planning.pacing.tolerance import Reach


class Pacer:
    """Minimises the sum of squared errors, in units that make the quantities alike.

    A mote of activity a that sends r uplinks a slot errs by about (a / r)^(1/p). With a price λ on an uplink,
    its best rate is (a² / λ^p)^(1/(p+2)). Airtime has one price, and a mote whose energy or tolerance allows
    less than that rate has a higher one of its own.
    """

    def __init__(self, terms: PacingTerms) -> None:
        self._terms, shape = terms, terms.members.shape
        self._activity = Activity.start(*shape)
        self._trend, self._debt, self.reach = Trend.start(*shape), AirtimeDebt(), Reach.start(*shape)
        self._check_share = check_share(terms)
        self._least_slots = np.minimum(np.maximum(terms.least_slots, 1.0), terms.most_slots)
        longest = np.maximum(PACING.longest_s / terms.network.slot_s, 1 / PACING.default_rate)
        even_slots = np.count_nonzero(terms.paced) / terms.budget if terms.budget else 1 / PACING.default_rate
        longest = np.maximum(max(longest, PACING.heartbeat_gaps * even_slots), self._least_slots)
        self._most_slots = np.where(np.isfinite(terms.most_slots), terms.most_slots, longest)
        self.span_slots = max(even_slots, PACING.least_span_slots)

    @property
    def parts(self) -> dict[str, Learnt]:
        """What it has learnt, by the keys of a checkpoint."""
        return {"activity": self._activity, "trend": self._trend, "airtime": self._debt, "reach": self.reach}

    def assume(self, change_variance: Floats, noise_variance: Floats) -> None:
        """Start from a model's variances, (M, Q): of a slot's change and of noise; NaN for none."""
        variance = self.span_slots * change_variance + 2 * noise_variance
        self._activity.assume(np.where(self._terms.paced[:, None], variance, np.nan), self.span_slots)

    def spend(self, uplinks: float, slots: float) -> None:
        """The paced motes have sent so many uplinks in so many slots."""
        if self._terms.budget:
            self._debt.spend(uplinks, self._terms.budget, slots, self.span_slots)

    def learn(self, moves: Moves, change_variance: Floats) -> None:
        """Take the gaps that a slot's uplinks ended, and fusion's variance of a slot's change, (M, Q)."""
        usual = self._activity.estimate(self.span_slots)[moves.motes]
        self._activity.learn(moves, usual, self.span_slots)
        self._trend.learn(moves, (usual * self.span_slots) ** (1 / PACING.exponent))
        if self._terms.has_tolerance:
            self.reach.learn(moves, change_variance)

    def plan(self, standing: Standing, affordable: Floats, unasked: Floats) -> Pace:
        """Each mote's rule, within its `affordable` rate, (M,).

        With neither budget nor tolerance, the site sends what its motes would `unasked`, (M,), in sum.
        """
        terms, power = self._terms, PACING.exponent
        mean = self._activity.site_mean()
        usual = self._activity.estimate(self.span_slots, standing.quiet_slots[:, None]) * terms.members
        unit = self._units(mean)
        activity = (usual / unit**power).sum(axis=1)

        least, fastest = 1 / self._most_slots, 1 / self._least_slots
        needed = self._needed_rate(usual, unit) if self._terms.has_tolerance else fastest
        most = np.clip(np.minimum(needed, affordable), least, fastest)
        rate = self._rates(standing, activity, least, most, unasked)
        limit = np.select(
            [rate >= needed, rate < most, affordable < fastest],
            [Shortfall.NONE, Shortfall.AIRTIME, Shortfall.ENERGY],
            Shortfall.MIN_INTERVAL,
        )

        size = (activity / rate) ** (1 / power)
        threshold = np.where(usual > 0, size[:, None] * unit, np.nan)
        if self._terms.has_tolerance:
            enough = np.where(terms.members & (mean > 0) | np.isfinite(terms.tolerance), unit, np.nan)
            enough = np.where(terms.members, self.reach.threshold(enough), np.nan)
            threshold = np.where((limit == Shortfall.NONE)[:, None], enough, np.fmax(threshold, enough))
        return Pace(self._rules(rate, threshold, limit), rate, limit)

    def _units(self, mean_activity: Floats) -> Floats:
        """(Q,): an error of one unit weighs the same in every quantity.

        It is the tolerance. A quantity with none is held as finely, for how much it moves, as those with one.
        """
        tolerance, typical = self._terms.tolerance, (mean_activity * self.span_slots) ** (1 / PACING.exponent)
        both = np.isfinite(tolerance) & (typical > 0)
        fineness = (tolerance[both] / typical[both]).max() if both.any() else 1.0
        return np.where(np.isfinite(tolerance), tolerance, np.where(typical > 0, fineness * typical, 1.0))

    def _needed_rate(self, usual: Floats, tolerance: Floats) -> Floats:
        """(M,): the rate at which every tolerance is just held."""
        terms = self._terms
        crossings = (usual / self.reach.threshold(tolerance) ** PACING.exponent).sum(axis=1)
        timer = np.fmax.reduce(np.where(terms.members, self.reach.timer_rate(tolerance), np.nan), axis=1)
        unknown = PACING.default_rate
        return np.where(
            terms.by_rule, np.where(crossings > 0, crossings, unknown), np.nan_to_num(timer, nan=unknown)
        )

    def _rates(
        self, standing: Standing, activity: Floats, least: Floats, most: Floats, unasked: Floats
    ) -> Floats:
        """(M,): the airtime, shared out. Those who take no part get what they would if they did."""
        terms, power = self._terms, PACING.exponent
        if not terms.budget and self._terms.has_tolerance:
            return most
        level = np.nan_to_num(standing.battery_level, nan=1.0).clip(
            PACING.weakest_battery, PACING.weak_battery
        )
        worth = np.where(terms.by_rule, 1.0, PACING.timer_error) * level
        relative = activity / activity.max() if activity.any() else np.ones_like(activity)
        demand = (relative.clip(min=1e-9) ** 2 * worth**power) ** (1 / (power + 2))

        steered: Bools = terms.paced & standing.alive & np.isnan(standing.own_rate)
        if not steered.any():  # as in a dry run, which shows what would be asked
            steered = terms.paced
            total = terms.budget or unasked[steered].sum()
        elif terms.budget:
            taken = np.nansum(standing.own_rate[terms.paced & standing.alive])
            total = self._debt.allowed(terms.budget) - taken
        else:
            total = unasked[steered].sum()
        rate: Floats = np.clip(
            water_level(demand[steered], least[steered], most[steered], total) * demand, least, most
        )
        return rate

    def _rules(self, rate: Floats, threshold: Floats, limit: Ints) -> Rules:
        """Add the check period and the interval, in whole slots where the limits allow."""
        by_rule, gap_slots = self._terms.by_rule, 1 / rate
        watches = by_rule & np.isfinite(threshold).any(axis=1)
        interval = (
            np.where(
                watches,
                np.where(limit == Shortfall.ENERGY, PACING.poor_heartbeat_gaps, PACING.heartbeat_gaps),
                1.0,
            )
            * gap_slots
        )
        check = np.floor(self._check_share * np.minimum(gap_slots, PACING.heartbeat_gaps * self.span_slots))
        check = np.minimum(np.maximum(check, np.ceil(self._least_slots)), self._most_slots)
        whole = (
            np.maximum(np.minimum(np.round(interval / check), np.floor(self._most_slots / check)), 1) * check
        )
        interval = np.where(watches, whole, interval)
        interval = np.where(by_rule & ~watches, np.round(interval), interval).clip(
            self._least_slots, self._most_slots
        )
        trend = np.where(by_rule[:, None] & np.isfinite(threshold), self._trend.estimate(), 0.0)
        return Rules(np.where(watches, check, interval), interval, threshold, trend)
