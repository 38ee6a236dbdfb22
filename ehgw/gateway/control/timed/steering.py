"""From the pacer's wishes to rules and downlinks."""

from collections.abc import Sequence

import numpy as np

from ehgw.devices.interval.setter import IntervalLimits, IntervalSetter
from ehgw.gateway.control.timed.listener import Listener
from ehgw.gateway.control.timed.rulebook import RuleBook, RuleState
from ehgw.gateway.control.timed.settings import TIMED
from ehgw.gateway.intake import Intake
from ehgw.gateway.ledger import Arrivals
from ehgw.gateway.site import Control, Site
from ehgw.gateway.timetable import SlotTimes
from ehgw.model.arrays import Bools, Floats
from ehgw.model.snapshot import Learnt
from ehgw.planning.energy.daily import DAY_S
from ehgw.planning.energy.forecaster import HarvestForecaster
from ehgw.planning.pacing.allowance import affordable_rates
from ehgw.planning.pacing.pacer import Pacer
from ehgw.planning.pacing.renewal import Renewal
from ehgw.planning.pacing.settings import PACING
from ehgw.planning.pacing.terms import Moves, Pace, PacingTerms, Standing
from ehgw.wire.messages import Publish


class Steering:
    """Each slot, call `learn` and then `publishes`."""

    def __init__(self, site: Site, intake: Intake, book: RuleBook, listener: Listener) -> None:
        self._site, self._intake, self._book, self._listener = site, intake, book, listener
        limits = IntervalLimits(site.min_interval_s, site.max_interval_s, site.downlinks_per_day)
        self.setter = IntervalSetter(site.devices, limits, site.network.slot_s)
        self.terms = _terms(site, *self.setter.limits_s)
        self.pacer, self.harvest = Pacer(self.terms), HarvestForecaster(site.network)
        self._renewal = Renewal.start(len(site.motes))
        self.pace: Pace | None = None
        self._unplanned_slots = self._rule_uplinks = 0.0

    @property
    def parts(self) -> dict[str, Learnt]:
        """What it has learnt, by the keys of a checkpoint, but for the setter's and the harvest's."""
        return self.pacer.parts | {"renewal": self._renewal}

    @property
    def steerable(self) -> Bools:
        """(M,): who can be expected to do as it is told. A rule mote is given some uplinks to take one up."""
        ignores = np.isnan(self._book.followed.interval_slots) & (
            self._book.ids.unheeded > TIMED.unheeded_uplinks
        )
        return (self.terms.by_rule & ~ignores) | (self.terms.by_timer & self.setter.steerable)

    def learn(
        self,
        slot: int,
        slots: float,
        moves: Sequence[Moves],
        sent: Floats,
        change_variance: Floats,
        arrivals: Arrivals,
    ) -> None:
        """Take so many slots' gaps, packets `sent`, (M,), and harvest."""
        terms, ledger = self.terms, self._intake.ledger
        for each in moves:
            self.pacer.learn(each.only(terms.paced[each.motes]), change_variance)
        self.pacer.spend(float(sent[terms.paced].sum()), slots)
        self._unplanned_slots += slots
        self._rule_uplinks += float(sent[terms.by_rule].sum())
        if (ledger.reported & terms.paced).any():
            self.harvest.upkeep_w = ledger.upkeep_w
            self.harvest.learn(
                slot, ledger.spendable_j(slot), arrivals.arrived_j, arrivals.heard & terms.paced
            )

    def publishes(self, slot: SlotTimes, *, connected: bool) -> list[Publish]:
        """The new rules and the downlinks. Without a connection there are none."""
        rules = []
        if self.pace is None or self._unplanned_slots >= self.pacer.span_slots / PACING.plans_a_span:
            self.pace = self._plan(slot.number)
            rules = self._renew(self.pace, slot.number) if connected and self.terms.by_rule.any() else []
            self._unplanned_slots = 0.0
        if not self.terms.by_timer.any():
            return rules
        wanted_s = self.pace.rules.interval_slots * self._site.network.slot_s
        temperature = self._site.quantity_index.get("temperature", 0)
        change = self.pace.rules.threshold[:, temperature]
        return rules + self.setter.plan(
            np.where(self.terms.by_timer & connected, wanted_s, np.nan), slot.site_s, change
        )

    def _plan(self, slot: int) -> Pace:
        terms, ledger, contact = self.terms, self._intake.ledger, self._listener.contact
        watching = np.isfinite(self._book.followed.threshold).any(axis=1)
        # One that has never been heard is counted on only while the site is new.
        awaited = np.isnan(contact.quiet_slots) & (contact.gaps.max() < TIMED.unheeded_uplinks)
        standing = Standing(
            alive=(np.isfinite(contact.quiet_slots) | awaited) & ~self._listener.overdue,
            own_rate=np.where(self.steerable, np.nan, np.nan_to_num(1 / contact.usual_slots)),
            quiet_slots=np.where(
                watching, np.fmin(contact.quiet_slots, self._book.followed.interval_slots), 0.0
            ),
            battery_level=self._intake.batteries.level,
        )
        affordable, harvested = affordable_rates(
            terms,
            self.harvest.forecast,
            ledger.spendable_j(slot),
            ledger.reported & (contact.gaps >= TIMED.first_gaps),
        )
        own = np.where(terms.by_timer, self._site.network.slot_s / self.setter.own_s, PACING.default_rate)
        unasked = np.minimum(np.maximum(np.nan_to_num(own, nan=PACING.default_rate), harvested), affordable)
        return self.pacer.plan(standing, affordable, unasked)

    def _renew(self, pace: Pace, slot: int) -> list[Publish]:
        terms, book, ids = self.terms, self._book, self._book.ids
        urgency = self._renewal.urgency(book.offered, pace, self._unplanned_slots)
        # An offer waits for the mote's next uplink. It is replaced before that only if it is far off.
        urgency /= np.where(book.state == RuleState.CONFIRMED, 1.0, TIMED.pending_regret)
        slots = book.offered.interval_slots
        outside = (book.offered.check_slots < terms.least_slots) | (slots > terms.most_slots)
        # A mote that names a later rule than ours has it from a run whose state was lost.
        urgency[outside | ((ids.named > ids.offered) & (ids.named < slot))] = np.inf
        rested = (slot - ids.offered) * self._site.network.slot_s >= DAY_S / self._site.downlinks_per_day
        worth = ~self._listener.overdue & (self.steerable | np.isinf(urgency))
        due = np.flatnonzero(terms.by_rule & (urgency >= 1) & ((ids.offered == 0) | (rested & worth)))
        due = due[np.argsort(-urgency[due], kind="stable")[: TIMED.most_rules_a_slot]]
        self._renewal.count(due, self._rule_uplinks, int(terms.by_rule.sum()))
        self._rule_uplinks = 0.0
        return book.offer(due, pace.rules, slot) if len(due) else []


def _terms(site: Site, least_s: Floats, most_s: Floats) -> PacingTerms:
    slot_s = site.network.slot_s
    return PacingTerms(
        network=site.network,
        sense_j=site.sense_j,
        by_rule=site.control == Control.RULE,
        by_timer=site.control == Control.INTERVAL,
        members=np.stack([each.members for each in site.quantities], axis=1),
        tolerance=np.array([each.tolerance or np.nan for each in site.quantities]),
        budget=site.uplinks_per_hour and site.uplinks_per_hour * slot_s / 3600,
        least_slots=least_s / slot_s,
        most_slots=most_s / slot_s,
    )
