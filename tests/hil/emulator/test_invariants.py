"""Each invariant can fail: a gateway that is made to break one is caught."""

import json

import pytest

from ehgw.gateway.ledger import Ledger
from ehgw.wire.messages import Publish, Rule
from ehgw_hil.cli.main import main
from ehgw_hil.scoring.invariants import Invariant
from ehgw_hil.scoring.timed_invariants import DownlinkChecker, RuleChecker
from ehgw_hil.stacks.format import DeviceSetting
from ehgw_hil.trial import Trial
from tests.hil.emulator.playing import staged, summary


def tamper(monkeypatch, kind, edit):
    receive = Trial.receive

    def tampered(trial, message, now_s):
        if message.topic.endswith(kind):
            body = json.loads(message.payload)
            message = Publish(message.topic, json.dumps(body | edit(body)).encode())
        receive(trial, message, now_s)

    monkeypatch.setattr(Trial, "receive", tampered)


@pytest.mark.parametrize(
    ("rule", "kind", "edit"),
    [
        (Invariant.CHANNELS, "command", lambda body: {"channel": 0}),
        (Invariant.CHANNELS, "command", lambda body: {"channel": body["channel"] + 1}),
        (Invariant.LIMITS, "command", lambda body: {"bits": body["bits"] + 1}),
        (Invariant.LIMITS, "command", lambda body: {"power_w": 0.0011}),
        (Invariant.LIMITS, "command", lambda body: {"deadline_s": 901.0}),
        (Invariant.ORDER, "command", lambda body: {"slot": body["slot"] - 1}),
        (Invariant.WELL_FORMED, "command", lambda body: {"center": float("nan")}),
        (Invariant.WELL_FORMED, "estimate", lambda body: {"distortion": None}),
        (Invariant.ACCOUNTED, "estimate", lambda body: {"used": body["used"][1:]}),
        (Invariant.READINGS, "estimate", lambda body: {"readings": {}}),
    ],
)
def test_a_broken_rule_is_named(monkeypatch, rule, kind, edit):
    tamper(monkeypatch, kind, edit)
    assert rule in summary("greenhouse", slots=8, firmware__initial_j=10).broken


@pytest.mark.parametrize(
    ("invariant", "scenario", "kind", "edit"),
    [
        (Invariant.RULES, "meadow", "rule", lambda body: {"interval_s": 21_700}),
        (Invariant.RULES, "meadow", "rule", lambda body: {"id": 0}),
        (Invariant.RULES, "meadow", "rule", lambda body: {"threshold": -1}),
        (Invariant.WELL_FORMED, "meadow", "rule", lambda body: {"check_s": None}),
        (Invariant.READINGS, "meadow", "humidity", lambda body: {"readings": {}}),
        (Invariant.UPLINKS, "meadow", "estimate", lambda body: {"used": ["m01"]}),
        (Invariant.DOWNLINKS, "devices", "command/down", lambda body: {"fPort": 99}),
        (Invariant.DOWNLINKS, "devices", "configure", lambda body: {"maximum_report_interval": 60}),
    ],
)
def test_a_broken_promise_to_motes_that_time_themselves_is_named(
    monkeypatch, invariant, scenario, kind, edit
):
    tamper(monkeypatch, kind, edit)
    fast = {"firmware__send_every_slots": 1, "schedule__uplinks_per_hour": 4} if scenario == "devices" else {}
    assert list(summary(scenario, slots=16, source__motes=7, **fast).broken) == [invariant]


def test_a_rule_id_may_be_published_again_but_never_with_other_terms():
    checker, rule = RuleChecker(staged("mixed", source__motes=3).site), Rule(id=5, check_s=1, interval_s=9)
    rules = [rule, rule.model_copy(update={"id": 6}), rule, rule.model_copy(update={"trend": 0.5})]
    assert [len(list(checker.faults("m01", each))) for each in rules] == [0, 0, 0, 1]
    assert list(checker.faults("m02", rule)) == ["it follows no rules"]


def test_downlinks_may_not_pile_up_come_too_often_or_go_to_a_device_that_was_left_alone():
    trial = Trial(staged("devices", source__motes=2, motes__m02__control="none"), 0, 0.0)
    checker, (steered, left) = DownlinkChecker(trial.stage.site), trial.world.motes.values()

    def faults(device, hours):
        return list(checker.faults(device, Publish("", b""), DeviceSetting(3600), 3600 * hours))

    assert [faults(steered, hours) for hours in (0, 6, 12, 18, 24)] == [[]] * 5
    assert faults(steered, 25) == ["that makes 5 within a day"]
    steered.on_downlink(DeviceSetting(3600))
    assert faults(steered, 99) == ["another still waits in its queue"]
    assert faults(left, 0) == ["its owner has not asked for that"]


def test_a_ledger_that_overdraws_gives_exit_1(monkeypatch, capsys):
    spendable_j = Ledger.spendable_j
    monkeypatch.setattr(Ledger, "spendable_j", lambda *arguments: spendable_j(*arguments) + 5)
    assert main(["simulate", "paper", "--set", "slots=20", "--json"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert list(result["broken"]) == [Invariant.ENERGY]
    assert result["overdrawn"] >= result["declined"] > 0


def test_a_link_slower_than_the_protocol_allows_excuses_an_overdraft():
    result = summary("paper", slots=200, radio__delay_s=8, schedule__strategy="ss-eh", schedule__window=1)
    assert result.overdrawn > 0
    assert not result.broken


@pytest.mark.parametrize("live", [False, True])
def test_only_a_gateway_that_can_stall_may_list_as_missing_the_commands_that_it_withheld(live):
    trial = Trial(staged("greenhouse", source__motes=1), 0, 0.0, live=live)
    estimate = {"slot": 0, "used": [], "missing": ["m01"], "readings": {"m01": {"value": 0.0, "std": 1.0}}}
    trial.invariants.estimate(estimate)
    assert list(trial.invariants.broken()) == [Invariant.ACCOUNTED] * (not live)
