"""The rule that each mote has been offered, and the one that it follows."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np

from ehgw.gateway.site import Site
from ehgw.model.arrays import Floats, Ints
from ehgw.model.snapshot import Learnt, stored
from ehgw.planning.pacing.terms import Rules
from ehgw.wire.messages import Publish, Rule

_THRESHOLD_DIGITS, _TREND_DECIMALS, _TIME_DIGITS = 3, 2, 9


class RuleState(IntEnum):
    NONE = 0
    """It has not been offered one."""
    OFFERED = 1
    """It follows none yet."""
    OUTDATED = 2
    """It follows an earlier one, whose terms are known."""
    UNKNOWN = 3
    """It names one that the gateway has no record of."""
    CONFIRMED = 4


@dataclass(eq=False)
class RuleIds(Learnt):
    """Arrays are (M,), and zero is none. An id is the slot in which its rule was made: it never repeats."""

    offered: Ints = stored("offered")
    replaced: Ints = stored("replaced")
    """The offer before that, which a mote may have heard just before it was replaced."""
    named: Ints = stored("named")
    """In the mote's last uplink."""
    unheeded: Ints = stored("unheeded")
    """Its uplinks in a row that named no rule of ours."""

    @classmethod
    def start(cls, motes: int) -> Self:
        return cls(*np.zeros((4, motes), np.int64))


class RuleBook:
    def __init__(self, site: Site) -> None:
        shape = len(site.motes), len(site.quantities)
        self._site, self.ids = site, RuleIds.start(shape[0])
        self.offered, self._replaced = Rules.none(*shape), Rules.none(*shape)
        self.followed = Rules.none(*shape)
        """NaN for a mote that follows none, or an unknown one."""

    @property
    def parts(self) -> dict[str, Learnt]:
        """What it keeps, by the keys of a checkpoint."""
        rules = {"offered": self.offered, "replaced": self._replaced, "followed": self.followed}
        return {"ids": self.ids, **rules}

    @property
    def state(self) -> Ints:
        """(M,): a `RuleState`."""
        ids = self.ids
        conditions = {
            RuleState.NONE: ids.offered == 0,
            RuleState.OFFERED: ids.named == 0,
            RuleState.CONFIRMED: ids.named == ids.offered,
            RuleState.UNKNOWN: np.isnan(self.followed.interval_slots),
        }
        return np.select(list(conditions.values()), list(conditions), RuleState.OUTDATED)

    @property
    def sensing_slots(self) -> Floats:
        """(M,): the time between each mote's readings; infinite where it follows no known rule."""
        return np.nan_to_num(self.followed.check_slots, nan=np.inf)

    def hear(self, motes: Ints, named: Ints) -> None:
        """These motes follow the rules with these ids from now on."""
        other = named != self.ids.named[motes]
        if other.any():
            self._switch(motes[other], named[other])
        unknown = np.isnan(self.followed.interval_slots[motes])
        self.ids.unheeded[motes] = (self.ids.unheeded[motes] + 1) * unknown

    def _switch(self, motes: Ints, named: Ints) -> None:
        self.ids.named[motes] = named
        self.followed.clear(motes)
        self.followed.take(motes[(named == self.ids.replaced[motes]) & (named > 0)], self._replaced)
        self.followed.take(motes[(named == self.ids.offered[motes]) & (named > 0)], self.offered)

    def offer(self, motes: Ints, rules: Rules, slot: int) -> list[Publish]:
        """Make these motes' `rules` their new ones, rounded as they are sent."""
        self._replaced.take(motes, self.offered)
        self.offered.take(motes, rules)
        self.offered.threshold[motes] = _rounded(rules.threshold[motes], _THRESHOLD_DIGITS)
        self.offered.trend[motes] = rules.trend[motes].round(_TREND_DECIMALS)
        self.ids.replaced[motes], self.ids.offered[motes] = self.ids.offered[motes], slot
        return self.publishes(motes)

    def publishes(self, motes: Ints) -> list[Publish]:
        """The offered rules of these motes."""
        topics, names = self._site.topics, self._site.motes
        return [
            Publish(topics.mote(names[mote], "rule"), self._message(mote).to_json(), retain=True, qos=1)
            for mote in motes.tolist()
        ]

    def _message(self, mote: int) -> Rule:
        site, rules = self._site, self.offered
        check_s, interval_s = (
            float(f"{slots[mote] * site.period_s:.{_TIME_DIGITS}g}")
            for slots in (rules.check_slots, rules.interval_slots)
        )
        terms = zip(
            site.quantity_index, rules.threshold[mote].tolist(), rules.trend[mote].tolist(), strict=True
        )
        watched = {name: (threshold, trend) for name, threshold, trend in terms if not math.isnan(threshold)}
        rule = Rule(id=int(self.ids.offered[mote]), check_s=check_s, interval_s=interval_s)
        if not watched:
            return rule
        thresholds, trends = ({name: pair[side] for name, pair in watched.items()} for side in (0, 1))
        if site.names_quantities:
            return rule.model_copy(update={"threshold": thresholds, "trend": trends})
        [(threshold, trend)] = watched.values()
        return rule.model_copy(update={"threshold": threshold, "trend": trend})


def _rounded(values: Floats, digits: int) -> Floats:
    """To so many significant digits, exactly as their decimal form is read back."""
    return np.reshape([float(f"{value:.{digits}g}") for value in values.ravel().tolist()], values.shape)
