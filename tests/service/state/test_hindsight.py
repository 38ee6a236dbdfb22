import numpy as np
import pytest

from ehgw.gateway.events import SlotRecord
from ehgw.service.state import hindsight
from ehgw.service.state.curves import curve_of
from ehgw.service.state.hindsight import HindsightSettings, smooth_curve, smooth_slots
from tests.gateway.harness import Harness
from tests.rig import MOTES

SLOTS = 260


def listening(**limits):
    return Harness(model=None, mote_ids=MOTES, mote_defaults={"control": "none"} | limits)


def records_of(core):
    return [event for event in core.events if isinstance(event, SlotRecord)]


@pytest.fixture(scope="module")
def run():
    """A site whose motes each send one in six readings of a random walk that stops at 0."""
    rng, core = np.random.default_rng(0), listening(valid_min=0.0)
    truth = (1 + rng.normal(0, 0.1, (SLOTS, len(MOTES))).cumsum(axis=0)).clip(min=0)
    for slot, row in enumerate(truth):
        core.now_s = core.gateway.next_slot_s - 0.01
        for mote, value in zip(MOTES, row, strict=True):
            if slot == 0 or rng.random() < 1 / 6:
                core.uplink(mote, value)
        core.next_slot()
    return core.site, records_of(core), truth


def columns(records):
    return (np.array([getattr(each.quantities[0], key) for each in records]) for key in ("value", "std"))


def rmse(error):
    return np.sqrt(np.mean(error**2))


@pytest.mark.parametrize("window_slots", [1000, 100])
def test_hindsight_is_nearer_the_truth_with_honest_bars_and_nothing_impossible(
    run, monkeypatch, window_slots
):
    monkeypatch.setattr(
        hindsight, "HINDSIGHT", HindsightSettings(window_slots=(1, window_slots), margin_slots=15)
    )
    site, records, truth = run
    smoothed = list(smooth_slots(iter(records), site))
    assert [record.slot for record in smoothed] == [record.slot for record in records]
    (was, was_std), (value, std) = columns(records), columns(smoothed)
    assert rmse(value - truth) < 0.85 * rmse(was - truth)
    assert (std <= was_std).all() and (value >= 0).all()
    assert np.mean(np.abs(value - truth) < 2 * std) > 0.85


def test_a_curve_with_hindsight_is_nearer_the_truth_and_marks_the_same_readings(run):
    site, records, truth = run
    live, smooth = curve_of(records, "m2", "value"), smooth_curve(records, site, "m2", "value")
    assert rmse(smooth.value - truth[:, 2]) < 0.9 * rmse(live.value - truth[:, 2])
    read = np.isfinite(smooth.reading)
    assert read.tolist() == [2 in record.used for record in records]
    assert smooth.reading[read].tolist() == truth[read, 2].tolist()


def test_an_earlier_reading_stands_at_its_own_time_and_a_guess_is_no_curve():
    core = listening()
    for _ in range(10):
        core.next_slot()
    core.now_s += 0.5
    core.uplink("m0", 22.0, earlier=[{"age_s": 4, "value": 20.0}, {"age_s": 500, "value": 5.0}])
    core.next_slot()
    records = records_of(core)
    curve = curve_of(records, "m0", "value")
    assert {place: curve.reading[place] for place in np.flatnonzero(~np.isnan(curve.reading))} == {
        6: 20,
        10: 22,
    }
    assert np.isnan(curve.value[:10]).all()
    assert smooth_curve(records, core.site, "m0", "value").value[6] == pytest.approx(20)
    assert np.isnan(smooth_curve(records, core.site, "m1", "value").value).all()
    assert not smooth_curve(records, core.site, "nobody", "value").slot.size
    assert len(list(smooth_slots(records[:1], core.site))) == 1
