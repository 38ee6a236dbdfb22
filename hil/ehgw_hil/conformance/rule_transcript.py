"""The rules that a board was offered, and the uplinks that it sent."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import pairwise

from ehgw.wire.messages import Rule, Uplink
from ehgw_hil.conformance.settings import RULE_EXAM
from ehgw_hil.world.motes.follower import Follower, Readings


class RuleProbe(StrEnum):
    """The rules of a check, in their order."""

    TIMER = "a rule with no threshold"
    WIDE = "a rule with a threshold that no reading crosses"
    ZERO = "a rule with a threshold of 0"
    TREND = "a rule with a trend"
    EXTENDED = "a rule with unknown fields"
    CUT_OFF = "a rule that is cut off"
    AFTER_CUT_OFF = "the rule after the one that was cut off"
    WIDE_ID = "a rule with an id beyond 32 bits"


@dataclass(frozen=True)
class HeardUplink:
    uplink: Uplink
    monotonic_s: float

    @property
    def readings(self) -> Readings:
        value = self.uplink.value
        named = value if isinstance(value, dict) else {"value": value}
        return {
            name: number for name, number in named.items() if number is not None and math.isfinite(number)
        }


@dataclass(frozen=True)
class Gap:
    """The time between two uplinks, under the rule that the first one named."""

    probe: RuleProbe
    rule: Rule
    length_s: float
    is_news: bool
    """The second uplink's readings cross the threshold."""

    @property
    def is_early(self) -> bool:
        return self.length_s < self.rule.interval_s - self.rule.check_s / 2


@dataclass
class RuleTranscript:
    patience_s: float
    offers: dict[RuleProbe, Rule] = field(default_factory=dict)
    heard: list[HeardUplink] = field(default_factory=list)
    bad_uplinks: list[str] = field(default_factory=list)
    fell_silent: bool = False
    """We waited for an uplink in vain. The check ended there."""

    @property
    def uplinks(self) -> list[Uplink]:
        return [heard.uplink for heard in self.heard]

    def times_named(self, probe: RuleProbe) -> int:
        return sum(uplink.rule == self.offers[probe].id for uplink in self.uplinks)

    def gaps(self) -> Iterator[Gap]:
        """Each gap that began under one of our rules. Its news is judged at the nearest whole check."""
        probes = {rule.id: probe for probe, rule in self.offers.items()}
        if not self.offers:
            return
        follower, now_s = Follower(self.offers[RuleProbe.TIMER]), 0.0
        for first, second in pairwise(self.heard):
            probe = probes.get(first.uplink.rule or 0)
            rule, length_s = self.offers[probe or RuleProbe.TIMER], second.monotonic_s - first.monotonic_s
            follower.note_uplink(first.readings, now_s, rule)
            now_s += round(length_s / rule.check_s) * rule.check_s
            if probe:
                is_news = follower.crosses(second.readings, now_s, RULE_EXAM.threshold_tolerance)
                yield Gap(probe, rule, length_s, is_news)
