"""Each invariant can fail: a gateway that is made to break one is caught."""

import json

import pytest

from ehgw.gateway.ledger import Ledger
from ehgw.wire.messages import Publish
from ehgw_hil.cli.main import main
from ehgw_hil.scoring.invariants import Invariant
from ehgw_hil.trial import Trial
from tests.hil.emulator.playing import summary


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
    assert rule in summary("greenhouse", slots=20).broken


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
