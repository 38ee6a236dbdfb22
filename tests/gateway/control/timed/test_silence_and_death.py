import numpy as np
import pytest

from ehgw.gateway.view import MoteState
from ehgw.planning.pacing.terms import Shortfall
from tests.gateway.control.timed.sleepers import SleepingSite, walks
from tests.gateway.harness import Harness

BUDGET = {"uplinks_per_hour": 12}


@pytest.mark.parametrize("loss", [0.0, 0.2])
def test_error_bars_are_honest_and_loss_is_measured(loss):
    site = SleepingSite(walks([0.1] * 10, 400), schedule=BUDGET, loss=loss).run()
    assert 0.91 < site.coverage(np.s_[100:]) < 0.995
    assert site.view.loss.mean() == pytest.approx(loss, abs=0.05)
    assert site.packets(100).sum() / 300 == pytest.approx(1.0, rel=0.2)


def test_a_quiet_motes_error_bar_stays_within_its_threshold():
    site = SleepingSite(walks([0.1] * 10, 150), schedule=BUDGET).run()
    assert (site.std["value"][-1] < 0.6 * np.array([mote.rule["threshold"] for mote in site.motes])).all()


def test_a_dead_mote_is_flagged_just_after_its_interval_and_its_error_bar_opens():
    site = SleepingSite(walks([0.1] * 10, 300), schedule=BUDGET).run(100)
    for mote in site.motes[:5]:
        mote.alive = False
    due = np.array([mote.rows[-1] + round(mote.rule["interval_s"] / site.slot_s) for mote in site.motes[:5]])
    flagged = np.array([site.run(1).view.overdue for _ in range(200)])
    assert np.isin(100 + flagged[:, :5].argmax(axis=0) - due, range(1, 6)).all()
    assert not flagged[:, 5:].any()
    assert site.coverage(np.s_[due.max() + 5 :, :5]) > 0.85
    assert site.gateway.view(299 * site.slot_s).state[0] == MoteState.SILENT


def test_the_silence_of_an_empty_store_is_not_believed():
    site = SleepingSite(walks([0.1] * 10, 260), schedule=BUDGET, harvest_j=np.arange(260)[:, None] < 100).run(
        100
    )
    for mote in site.motes:
        mote.stored_j = 1.5
    assert site.run().coverage(np.s_[100:]) > 0.88
    assert np.median(site.std["value"][150]) > 2 * np.median(site.std["value"][99])


@pytest.mark.parametrize("is_stopped", [True, False])
def test_the_gateways_own_outage_blames_nobody_and_vouches_for_nobody(is_stopped):
    site = SleepingSite(walks([0.1] * 10, 205), schedule=BUDGET).run(100)
    if is_stopped:
        site.start(site.gateway.checkpoint(), down_slots=100)
    else:
        site.connected = False
        site.run(100).connected = True
    assert not site.run().view.overdue.any()
    assert site.coverage(np.s_[200:]) > 0.8


def devices(**options):
    return Harness(model=None, motes={"a": {}, "b": {}}, mote_defaults={"control": "none"} | options)


def play(here, slots, **senders):
    """Each sender gives a slot's payload, or None. Returns in which slots each mote was overdue."""
    overdue = []
    for slot in range(slots):
        for mote, sender in senders.items():
            if (payload := sender(slot)) is not None:
                here.send(mote, "uplink", payload)
        here.next_slot()
        overdue.append(here.gateway.view(here.now_s).timed.overdue)
    return np.array(overdue)


def test_a_device_is_overdue_after_a_few_of_its_usual_spacings_but_not_for_one_lost_packet():
    overdue = play(
        devices(),
        100,
        a=lambda slot: slot if slot % 5 == 0 and slot <= 60 else None,
        b=lambda slot: slot if slot % 5 == 0 and slot != 65 else None,
    )
    assert 70 < overdue[:, 0].argmax() <= 76
    assert not overdue[:, 1].any()


def test_a_counter_that_rises_by_tens_is_not_taken_for_loss():
    here = devices()
    play(here, 30, a=lambda slot: {"value": slot, "seq": 10 * slot}, b=lambda slot: {"value": 1, "seq": slot})
    assert here.gateway.view(here.now_s).timed.loss.tolist() == [0, 0]


def test_the_silence_of_a_mote_that_sends_on_change_means_unchanged():
    readings = walks([0.3], 30)[:, 0].round(1).tolist()
    stds = []
    for on_change in (True, False):
        here = devices(on_change=on_change)
        overdue = play(here, 100, a=lambda slot: readings[slot] if slot < 30 else None)
        reading = here.estimates[-1]["readings"]["a"]
        stds.append(reading["std"])
        assert overdue[-1, 0] != on_change
        assert not on_change or reading["value"] == pytest.approx(readings[-1], abs=0.051)
    assert stds[0] < 0.05 < 1 < stds[1]


def test_a_commanded_mote_with_no_energy_is_named_as_missing_the_tolerance():
    here = Harness(tolerance=0.001)
    for _ in range(20):
        for mote in here.site.motes:
            here.report(mote, 0.0)
        here.next_slot()
    assert set(here.gateway.view(here.now_s).timed.shortfall) == {Shortfall.ENERGY}
