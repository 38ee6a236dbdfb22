"""The gateway's part in a check of a rule mote: it offers each rule in turn, and notes the uplinks."""

import json
import statistics
from collections.abc import Callable
from itertools import pairwise

from ehgw.wire.messages import MessageError, Rule, parse_uplink
from ehgw_hil.conformance.link import BoardLink
from ehgw_hil.conformance.rule_transcript import HeardUplink, RuleProbe, RuleTranscript
from ehgw_hil.conformance.settings import RULE_EXAM

_UPLINKS_WANTED = {RuleProbe.TIMER: 2, RuleProbe.WIDE: 2, RuleProbe.ZERO: 4, RuleProbe.TREND: 4}
"""How many uplinks under a rule make a fair test. One serves for the others."""


class RuleExaminer:
    """`check_s` is every rule's, and `patience_s` bounds each wait for an uplink."""

    def __init__(self, link: BoardLink, check_s: float, patience_s: float) -> None:
        self._link, self._check_s = link, check_s
        self._transcript = RuleTranscript(patience_s)

    def examine(self, progress: Callable[[float], None]) -> RuleTranscript:
        if self._await_uplink():
            for done, probe in enumerate(RuleProbe):
                progress(done / len(RuleProbe))
                if not self._offer(probe):
                    break
        return self._transcript

    def _offer(self, probe: RuleProbe) -> bool:
        """Returns whether it is worth going on."""
        transcript = self._transcript
        rule = transcript.offers[probe] = self._rule(probe)
        self._link.send("rule", _payload(probe, rule))
        for _ in range(RULE_EXAM.uplinks_to_take_up):
            if not self._await_uplink():
                return False
            if transcript.times_named(probe):
                return all(self._await_uplink() for _ in range(1, _UPLINKS_WANTED.get(probe, 1)))
        return probe is not RuleProbe.TIMER

    def _rule(self, probe: RuleProbe) -> Rule:
        number = RULE_EXAM.first_id + len(self._transcript.offers)
        threshold = {RuleProbe.WIDE: RULE_EXAM.wide_threshold, RuleProbe.ZERO: 0.0}.get(probe)
        # The first rule's interval differs from the next one's, to tell when a board changes over.
        checks = RULE_EXAM.interval_checks - (probe not in (RuleProbe.WIDE, RuleProbe.ZERO, RuleProbe.TREND))
        return Rule(
            id=number + RULE_EXAM.wide_id * (probe is RuleProbe.WIDE_ID),
            check_s=self._check_s,
            interval_s=round(checks * self._check_s, 9),
            threshold=self._trend_threshold() if probe is RuleProbe.TREND else threshold,
            trend=float(probe is RuleProbe.TREND),
        )

    def _trend_threshold(self) -> float | dict[str, float | None]:
        """One that a steady rise crosses within the interval, but only if the trend is not carried on."""
        heard = self._transcript.heard
        thresholds: dict[str, float | None] = {}
        for quantity in heard[-1].readings:
            rises = [
                abs(new.readings[quantity] - old.readings[quantity]) / (new.monotonic_s - old.monotonic_s)
                for old, new in pairwise(heard)
                if quantity in old.readings and quantity in new.readings and new.monotonic_s > old.monotonic_s
            ]
            rise = statistics.median(rises or [0.0]) * self._check_s
            thresholds[quantity] = float(f"{RULE_EXAM.trend_checks * rise:.3g}")
        return thresholds if isinstance(heard[-1].uplink.value, dict) else thresholds.get("value") or 0.0

    def _await_uplink(self) -> bool:
        transcript, start_s = self._transcript, self._link.monotonic_s()
        while heard := self._link.receive(start_s + transcript.patience_s):
            if heard.kind != "uplink":
                continue
            try:
                uplink = HeardUplink(parse_uplink(heard.payload), heard.monotonic_s)
            except MessageError as error:
                transcript.bad_uplinks.append(f"{error}, in {heard.payload[:80]!r}")
                continue
            if not uplink.readings:
                transcript.bad_uplinks.append(f"there is no reading in {heard.payload[:80]!r}")
            elif not self._is_copy(uplink):
                transcript.heard.append(uplink)
                return True
        transcript.fell_silent = True
        return False

    def _is_copy(self, heard: HeardUplink) -> bool:
        """QoS 1 may deliver an uplink twice."""
        return any(
            last.uplink == heard.uplink and heard.monotonic_s - last.monotonic_s < self._check_s / 4
            for last in self._transcript.heard[-1:]
        )


def _payload(probe: RuleProbe, rule: Rule) -> bytes:
    if probe is RuleProbe.CUT_OFF:
        return rule.to_json()[:-1]
    if probe is RuleProbe.EXTENDED:
        extras = {"ids": 3, "more": {"id": 0, "list": [True, None, "}"]}}
        return json.dumps(extras | rule.model_dump()).encode()
    return rule.to_json()
