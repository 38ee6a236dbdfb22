from dataclasses import replace

import numpy as np
import pytest

from ehgw.planning.strategies import ONLINE_STRATEGIES
from ehgw_hil.simulation import simulate
from tests.hil.emulator.playing import staged, summary
from tests.hil.emulator.restartable import RestartableSite


@pytest.mark.parametrize("loss", [0.0, 0.2])
@pytest.mark.soak
def test_the_true_squared_error_is_within_five_percent_of_the_published_distortion(loss):
    result = summary("paper", slots=2000, radio__loss=loss)
    assert result.true_squared_error == pytest.approx(result.distortion, rel=0.05)
    assert result.overdrawn == result.declined == 0
    assert not result.broken
    assert result.channel_use == pytest.approx((1 - loss) ** 2, abs=0.05)


def test_a_seed_decides_everything():
    assert summary("rough", slots=20) == summary("rough", slots=20) != summary("rough", slots=20, seed=2)


@pytest.mark.parametrize(("scenario", "initial_j"), [("rough", 4.0), ("mixed", 0.4)])
def test_every_joule_is_accounted_for(scenario, initial_j):
    result = summary(scenario, slots=60, source__motes=6, harvest__scale=5)
    outgoings_j = (result.spent_j, result.idle_j, result.spilt_j, result.stored_j)
    assert min(outgoings_j) > 0
    assert sum(outgoings_j) == pytest.approx(result.harvested_j + 6 * initial_j)
    assert result.poll_and_hold.harvested_j == pytest.approx(result.harvested_j)


@pytest.mark.parametrize("strategy", ONLINE_STRATEGIES)
@pytest.mark.parametrize("scenario", ["rough", "sleepy"])
def test_every_strategy_keeps_the_invariants_under_real_limits(scenario, strategy):
    result = summary(scenario, slots=20, source__motes=6, schedule__strategy=strategy)
    assert not result.broken
    assert result.channel_use > 0.1


@pytest.mark.soak
def test_on_a_field_with_memory_the_gateway_beats_polling_with_honest_error_bars():
    result = summary("greenhouse", slots=600)
    assert result.rmse < 0.7 * result.poll_and_hold.rmse
    assert 0.90 < result.coverage < 0.985
    assert result.true_squared_error == pytest.approx(result.distortion, rel=0.3)


@pytest.mark.soak
def test_a_gateway_with_no_model_learns_the_field():
    result = summary("sleepy", slots=300, model="none")
    assert result.rmse < 1.0  # the field's own spread is 2, about a mean of 20 that the gateway is not told
    assert result.true_squared_error is None


@pytest.mark.soak
def test_plain_json_motes_work_too():
    result = summary("paper", slots=200, firmware__encoding="json")
    assert result.distortion < summary("paper", slots=200).distortion
    assert result.true_squared_error == pytest.approx(result.distortion, rel=0.15)


def test_with_no_energy_nothing_is_commanded_and_every_slot_has_an_estimate():
    result = summary("paper", slots=20, harvest__scale=0)
    assert (result.commands, result.skipped_slots, result.broken) == (0, 0, {})


def test_one_mote_and_one_slot_are_enough():
    assert summary("greenhouse", slots=1, source__motes=1).slots == 1


def test_a_fixed_price_mote_pays_the_same_for_every_packet():
    result = summary("sleepy", slots=50, mote_defaults__max_power_w=1e-4)
    assert result.spent_j == pytest.approx(0.05 * (result.commands - result.unheard))


def test_sync_keeps_drifting_sleepers_in_step(monkeypatch):
    in_step = summary("sleepy", slots=100)
    monkeypatch.setattr("ehgw_hil.world.motes.commanded.CommandedMote.on_sync", lambda mote, sync: None)
    adrift = summary("sleepy", slots=100)
    assert in_step.channel_use > 0.95 > 0.8 > adrift.channel_use


@pytest.mark.soak
def test_reporting_the_gain_saves_samples_on_a_fading_channel():
    fading = {"slots": 200, "radio__fading_db": 6}
    blind, aware = (summary("paper", **fading, firmware__reports_gain=flag) for flag in (False, True))
    blind_loss, aware_loss = (1 - r.channel_use * r.slots * r.channels / r.commands for r in (blind, aware))
    assert aware_loss < 0.05 < 0.1 < blind_loss


def test_motes_that_run_dry_go_silent_and_boot_again_at_dawn():
    trial = simulate(
        staged("greenhouse", slots=80, mote_defaults__idle_w=2e-4, mote_defaults__capacity_j=4.0)
    )
    assert not any(mote.on for mote in trial.world.motes.values())  # 04:00
    trial = simulate(replace(trial.stage, slots=112))
    assert sum(mote.on for mote in trial.world.motes.values()) > 15  # noon
    assert not trial.tally().broken


@pytest.mark.parametrize("scenario", ["rough", "meadow", "devices"])
def test_restarts_through_the_state_store_break_no_invariant(tmp_path, scenario):
    site = RestartableSite(staged(scenario, slots=70, source__motes=9), tmp_path, history_bytes=1e6)
    for slot, cleanly in ((20, True), (35, False), (55, False)):
        site.play(slot)
        site.restart(3.5, cleanly=cleanly)
    site.play(70)
    site.store.close()
    result = site.trial.tally()
    assert (result.slots, result.broken) == (70, {})
    assert 9 <= result.skipped_slots <= 12
    assert np.isfinite(site.trial.scoreboard.rmse[-1])


@pytest.mark.soak
def test_two_weeks_of_solar_rule_motes_with_faults_keep_the_budget_and_honest_error_bars():
    result = simulate(
        staged("meadow", source__motes=10, schedule__uplinks_per_hour=8, faults__wild=0)
    ).summary()
    assert not result.broken
    assert 0.7 < result.budget_use < 1.1
    assert all(0.9 < each.coverage < 0.99 for each in result.quantities.values())
    assert result.rmse < result.fixed_timer.rmse


def test_commanded_motes_answer_with_every_quantity_at_honest_costs():
    costs = {"mote_defaults__listen_w": 1e-6, "schedule__channels": 3, "firmware__encoding": "json"}
    costs |= {"mote_defaults__capacity_j": 100, "firmware__initial_j": 100}
    result = summary(
        "meadow", slots=40, source__motes=6, faults={}, mote_defaults__control="command", **costs
    )
    assert (result.broken, result.overdrawn) == ({}, 0)
    assert result.quantities["humidity"].rmse < 4  # its own spread is 8
