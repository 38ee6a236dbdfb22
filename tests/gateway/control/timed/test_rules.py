import json

import numpy as np
import pytest

from ehgw.gateway.control.timed.rulebook import RuleState
from tests.gateway.control.timed.sleepers import FIRST_SLOT, SleepingSite, walks

STEPS = [0.1] * 4


def settled(slots=150, **options):
    return SleepingSite(walks(STEPS, slots), **options).run(70)


def payloads(site):
    return {message.topic: message.payload for message in site.gateway.retained()}


def test_a_rule_is_retained_with_qos_1_and_its_id_is_a_slot_number():
    site = settled()
    for row, _, message in site.rules:
        rule = json.loads(message.payload)
        assert (message.qos, message.retain, rule["id"]) == (1, True, FIRST_SLOT + row)
        assert set(rule) == {"id", "check_s", "interval_s", "threshold", "trend"}
        assert site.slot_s <= rule["check_s"] <= rule["interval_s"]
    assert np.isfinite(site.view.threshold).all()


def test_a_broker_that_lost_the_rules_gets_the_latest_again_unchanged():
    site = settled()
    assert payloads(site) == {message.topic: message.payload for _, _, message in site.rules}


def test_a_rule_is_in_real_seconds_under_speedup():
    site = SleepingSite(walks(STEPS, 1), schedule={"speedup": 100}).run(1)
    assert json.loads(site.rules[0][2].payload)["interval_s"] == pytest.approx(site.view.interval_s[0] / 100)


def test_no_rule_is_made_while_the_broker_is_away():
    site = SleepingSite(walks(STEPS, 20))
    site.connected = False
    assert not site.run(10).rules
    site.connected = True
    assert site.run(5).rules


def test_after_a_clean_restart_all_goes_on_as_if_there_had_been_none():
    whole, broken = settled().run(), settled()
    broken.start(broken.gateway.checkpoint())
    broken.run()
    assert broken.packets().sum() == pytest.approx(whole.packets().sum(), abs=4)
    assert abs(len(broken.rules) - len(whole.rules)) <= 2
    assert broken.value["value"][70] == pytest.approx(whole.value["value"][70], abs=1e-4)
    assert broken.std["value"][70] == pytest.approx(whole.std["value"][70], rel=1e-3)


@pytest.mark.parametrize("keeps_state", [True, False])
def test_motes_on_rules_that_a_crash_forgot_get_new_ones_with_new_ids(keeps_state):
    site = SleepingSite(walks(STEPS, 160)).run(2)
    old = site.gateway.checkpoint()
    site.run(70).start(old if keeps_state else None, trusted=False)
    site.run()
    ids = [(mote, json.loads(message.payload)["id"]) for _, mote, message in site.rules]
    assert len(set(ids)) == len(ids)
    assert np.isin(site.view.rule_state, [RuleState.CONFIRMED, RuleState.OUTDATED]).all()
    assert all(mote.rule["id"] > FIRST_SLOT + 71 for mote in site.motes)


@pytest.mark.parametrize("change", [{"schedule": {"speedup": 2}}, {"quantities": {"value": {}}}])
def test_a_rule_that_would_be_worded_otherwise_gets_a_new_id(change):
    site = settled()
    site.start(site.gateway.checkpoint(), **change)
    assert not site.gateway.retained()


def test_a_new_limit_replaces_the_rules_that_break_it():
    site = settled()
    site.start(site.gateway.checkpoint(), mote_defaults={"max_interval_s": 600})
    assert (site.run(1).view.interval_s <= 600).all()


def test_each_state_of_a_motes_rule_is_told_apart():
    site = SleepingSite(walks(STEPS, 120))
    site.motes[0].listens = False
    site.motes[1].listens, site.motes[1].rule = False, {"id": 2**64, "interval_s": 3000}
    site.run(70)
    site.motes[2].listens = False
    site.start(site.gateway.checkpoint(), mote_defaults={"max_interval_s": 600})
    states = [RuleState.OFFERED, RuleState.UNKNOWN, RuleState.OUTDATED, RuleState.CONFIRMED]
    assert site.run().view.rule_state.tolist() == states


def test_a_mote_that_restarts_takes_up_its_retained_rule_again():
    site = settled()
    site.motes[0].restart()
    assert site.run(1).view.rule_state[0] == RuleState.CONFIRMED


def test_a_mote_that_ignores_rules_is_not_sent_one_after_another():
    site = SleepingSite(walks(STEPS, 300) * np.geomspace(1, 30, 300)[:, None])
    site.motes[0].listens = False
    assert not [row for row, mote, _ in site.run().rules if mote == 0 and row > 80]


def test_downlinks_per_day_spaces_a_motes_rules():
    site = SleepingSite(walks(STEPS, 200), mote_defaults={"downlinks_per_day": 4}).run()
    assert np.diff([row for row, mote, _ in site.rules if mote == 0]).min() * site.slot_s >= 86_400 / 4


def test_a_rule_names_each_quantity_and_they_survive_a_new_one_being_added():
    site = SleepingSite({"heat": walks(STEPS, 80), "damp": 50 * walks(STEPS, 80, seed=1)}).run(70)
    rule = site.motes[0].offered
    assert set(rule["threshold"]) == set(rule["trend"]) == {"heat", "damp"}
    site.truth["light"] = site.value["light"] = site.std["light"] = np.ones((80, 4))
    site.start(site.gateway.checkpoint(), quantities={"light": {}})
    heat, damp, _ = site.run(1).view.threshold
    assert damp / heat == pytest.approx(50, rel=0.5)
