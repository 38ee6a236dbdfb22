import numpy as np
import pytest

from ehgw.fusion.faults.drift import DRIFT, DriftWatch
from tests.gateway.harness import Harness

DAY = 8
"""In spells."""


def weather(days, motes=8):
    """A daily swing and slow weather, which each mote feels in its own measure."""
    random, spells = np.random.default_rng(0), np.arange(days * DAY)[:, None]
    shared = 3 * np.sin(2 * np.pi * spells / DAY) + random.normal(0, 0.4, spells.shape).cumsum(axis=0)
    own = random.normal(0, 0.15, (len(spells), motes))
    return random.uniform(15, 25, motes) + shared * random.uniform(0.7, 1.3, motes) + own


def with_drift(values, first_day, last_day, size, mote=0):
    drifted = values.copy()
    drifted[:, mote] += size * np.clip(
        (np.arange(len(values)) / DAY - first_day) / (last_day - first_day), 0, 1
    )
    return drifted


def reported(values, heard=None, watch=None):
    everyone, offsets = np.arange(values.shape[1]), []
    watch = watch or DriftWatch.start(len(everyone))
    for spell, value in enumerate(values):
        watch.advance(DRIFT.spell_s)
        watch.watch(value, everyone if heard is None else everyone[heard[spell]], [everyone])
        offsets.append(watch.offset.copy())
    return np.array(offsets)


@pytest.mark.parametrize("unit", [1.0, -1e-6, 1e20])
def test_a_drifting_mote_alone_is_reported_with_its_offset_for_as_long_as_it_drifts(unit):
    offsets = reported(with_drift(weather(30), 8, 28, 4.0) * unit) / unit
    assert not offsets[: 8 * DAY].any()
    assert not offsets[:, 1:].any()
    assert offsets[16 * DAY :, 0].all()
    assert offsets[-1, 0] == pytest.approx(4.0, rel=0.15)


def test_a_report_ends_when_the_sensor_is_mended_or_after_four_weeks():
    stepped = with_drift(weather(40), 8, 8.1, 3.0)
    assert reported(stepped)[[10 * DAY, 35 * DAY, -1], 0] == pytest.approx([3, 3, 0], abs=0.4)
    assert not reported(with_drift(stepped[: 20 * DAY], 12, 12.1, -3.0))[14 * DAY :].any()


def test_what_all_motes_do_is_no_drift():
    assert not reported(weather(12) + 10 * (np.arange(12 * DAY)[:, None] > 8 * DAY)).any()


def test_nothing_is_said_of_two_motes_of_constant_ones_or_of_one_that_is_not_heard():
    drifted, heard = with_drift(weather(12), 8, 9, 5.0), np.ones((12 * DAY, 8), dtype=bool)
    heard[6 * DAY :, 0] = False
    assert not reported(drifted, heard).any()
    assert not reported(drifted[:, :2]).any()
    assert not reported(np.zeros((12 * DAY, 8))).any()


def test_the_gateway_shows_the_offset_and_keeps_it_over_a_restart():
    motes = [f"m{mote}" for mote in range(8)]
    keys = {
        "model": None,
        "mote_ids": motes,
        "schedule": {"slot_s": DRIFT.spell_s},
        "mote_defaults": {"control": "none"},
    }
    first, second = Harness(**keys), Harness(**keys)
    for values in with_drift(weather(9), 6, 7, -3.0, mote=5):
        for mote, value in zip(motes, values, strict=True):
            first.send(mote, "uplink", {"value": value})
        first.next_slot()
    second.gateway.restore(first.gateway.checkpoint(), 0.0, trusted=True)
    expected = np.where(np.arange(8) == 5, -3.0, np.nan)
    assert second.gateway.view(0.0).drift[0] == pytest.approx(expected, abs=0.4, nan_ok=True)
