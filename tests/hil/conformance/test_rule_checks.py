"""Each check catches the rule mote that breaks it, and no other."""

import itertools
import json
import math
import random

import pytest

from ehgw_hil.conformance.rule_checks import RULE_CHECKS
from tests.hil.conformance.link import SimulatedLink, broken


class RuleBoard:
    """Follows the protocol but for one named fault. Its habits are all legal."""

    def __init__(self, link, fault, habits):
        self.link, self.fault, self.habits = link, fault, habits
        self.rule = self.offered = {"id": 0, "check_s": 7.0, "interval_s": 7.0, "threshold": None}
        self.sent, self.seq, self.alive, self.noise = [], 0, fault != "silent", random.Random(1)
        self.clock_rate = 0.92 if "slow clock" in habits else 1.0
        self.look(0.3)

    def look(self, delay_s):
        self.link.later(delay_s / self.clock_rate, self.check)

    def check(self):
        now_s = self.link.now_s * self.clock_rate
        noise = self.noise.gauss(0, 0.1) * ("noisy" in self.habits)
        reading = 21.0 if "still" in self.habits else 21.0 + 0.01 * now_s + noise
        if self.alive and self.is_due(reading, now_s):
            self.send(reading, now_s)
        self.look(self.rule["check_s"] / (5 if self.fault == "looks often" else 1))

    def is_due(self, reading, now_s):
        if not self.sent:
            return True
        (before_s, before), (last_s, last) = (self.sent[:1] + self.sent)[-2:]
        rule = self.offered if self.fault == "changes at once" else self.rule
        stretch = {"late": 1.5, "no timer": math.inf}.get(self.fault, 1) if rule["id"] else 1
        if now_s - last_s >= stretch * rule["interval_s"] - 1e-6:
            return True
        threshold = rule["threshold"]
        threshold = threshold["t"] if isinstance(threshold, dict) else threshold
        if threshold is None or self.fault == "timer alone":
            return self.fault == "null is zero"
        trend = 0 if self.fault == "no trend" else rule["trend"]
        expected = last + trend * (last - before) * min((now_s - last_s) / (last_s - before_s or 1), 3)
        return abs(reading - expected) > threshold

    def send(self, reading, now_s):
        self.rule, self.seq = self.offered, self.seq + 1
        self.sent.append((now_s, reading))
        uplink = {
            "value": {"t": reading} if "quantities" in self.habits else reading,
            "rule": self.rule["id"],
        }
        if "terse" not in self.habits:
            uplink |= {"boot": 7, "seq": self.seq, "harvested_j": now_s}
        uplink |= {
            "seq wraps": {"seq": self.seq % 4},
            "harvest is no total": {"harvested_j": 1 / self.seq},
            "names no rule": {"rule": 0},
            "32-bit id": {"rule": self.rule["id"] % 2**32},
        }.get(self.fault, {})
        for _ in range(1 + ("echoes" in self.habits)):
            self.link.publish("uplink", json.dumps(uplink).encode())
        if self.seq == 2 and (
            bad := {"comma": b'{"value": 21,4}', "wrong key": b'{"temp": 1, "seq": 2}'}.get(self.fault)
        ):
            self.link.publish("uplink", bad)

    def hear(self, kind, payload):
        if self.fault == "lenient parser" and not payload.endswith(b"}"):
            payload += b"}"
        try:
            rule = json.loads(payload)
        except ValueError:
            self.alive &= self.fault != "crashes"
            return
        if self.fault == "strict parser" and "more" in rule:
            return
        if "fetches late" in self.habits:  # as one that listens only after its next uplink
            self.link.later(self.rule["interval_s"] / self.clock_rate, lambda: setattr(self, "offered", rule))
        else:
            self.offered = rule


def check(fault=None, habits=(), control="rule"):
    link = SimulatedLink()
    return link.examine(RuleBoard(link, fault, habits), control)


FAULTS = [
    ("silent", "sends uplinks"),
    ("comma", "writes valid uplinks"),
    ("wrong key", "writes valid uplinks"),
    ("seq wraps", "raises seq within a boot"),
    ("harvest is no total", "never lowers harvested_j"),
    ("names no rule", "takes up a rule, and names it"),
    ("late", "sends when the interval is over"),
    ("changes at once", "sends when the interval is over"),
    ("null is zero", "keeps quiet within the threshold"),
    ("timer alone", "sends when the threshold is crossed"),
    ("looks often", "looks only every check_s"),
    ("no trend", "carries a trend on"),
    ("strict parser", "ignores unknown fields"),
    ("lenient parser", "ignores a cut-off rule, and goes on"),
    ("crashes", "ignores a cut-off rule, and goes on"),
    ("32-bit id", "takes rule ids beyond 32 bits"),
]
HABITS = ["still", "noisy", "slow clock", "quantities", "terse", "echoes", "fetches late"]


@pytest.mark.parametrize(("fault", "name"), [*FAULTS, ("no timer", "sends when the interval is over")])
def test_a_mote_with_one_fault_fails_the_check_for_it(fault, name):
    failed = broken(check(fault))
    assert name in failed
    assert len(failed) == 1 or fault in ("no timer", "changes at once")


def test_every_check_has_a_mote_that_fails_it():
    assert {name for _, name in FAULTS} == set(RULE_CHECKS)


def test_every_legal_kind_of_mote_passes():
    for chosen in itertools.product([False, True], repeat=len(HABITS)):
        habits = list(itertools.compress(HABITS, chosen))
        assert not broken(check(habits=habits)), habits


def test_a_rule_mote_is_known_by_its_first_uplink_and_skips_nothing_if_its_reading_moves():
    assert [result.name for result in check(control=None) if not result.skipped] == list(RULE_CHECKS)


def test_a_reading_that_stands_still_proves_nothing_of_the_threshold():
    [result] = [each for each in check("timer alone", ["still"]) if "threshold is crossed" in each.name]
    assert "warm the sensor" in result.skipped
