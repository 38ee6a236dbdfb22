import random
from itertools import islice

import numpy as np
import pytest

from ehgw.model.prior import ComponentPrior
from ehgw.model.source import Dynamics, Layer, SourceModel
from ehgw_hil.scenario.schema import HarvestTable, RadioTable
from ehgw_hil.scoring.polling import Poller
from ehgw_hil.world.draws import slot_draws
from ehgw_hil.world.events import EventQueue
from ehgw_hil.world.harvest import HarvestTrace, arrivals_j
from ehgw_hil.world.radio import Radio
from ehgw_hil.world.source import DrawnSource
from tests.hil.emulator.playing import staged


def take(stream, count):
    return np.array(list(islice(stream, count)))


def harvest_j(slots, slot_s, **keys):
    return take(arrivals_j(HarvestTable(**keys), None, 10, slot_s, np.random.default_rng(0)), slots)


def test_poisson_energy_comes_in_whole_packets_at_its_rate():
    packets = harvest_j(2000, 1.0, kind="poisson", rate=0.3, packet_j=0.5) / 0.5
    assert (packets == packets.round()).all()
    assert (packets.mean(), packets.var()) == pytest.approx((0.3, 0.3), rel=0.05)


@pytest.mark.parametrize("slot_s", [60, 3600, 86_400])
def test_a_clear_day_gives_the_same_energy_whatever_the_slot(slot_s):
    day_j = harvest_j(86_400 // slot_s, slot_s, kind="solar", power_w=1.0, clouds=0.0).sum(axis=0)
    assert day_j == pytest.approx(86_400 / np.pi)


def test_the_sun_is_down_from_six_to_six():
    hours = (8 + np.flatnonzero(harvest_j(24, 3600, kind="solar")[:, 0] > 1e-9)) % 24
    assert sorted(hours) == list(range(6, 18))


@pytest.mark.parametrize(
    ("slot_s", "expected_j"), [(5, [5, 5, 15, 15]), (10, [10, 30, 0, 10]), (20, [40, 10, 30])]
)
def test_a_trace_is_integrated_over_each_slot_and_starts_again(slot_s, expected_j):
    trace = HarvestTrace(np.array([[1.0], [3.0], [0.0]]), step_s=10)
    assert take(trace.play(slot_s), len(expected_j)).ravel() == pytest.approx(expected_j)


@pytest.mark.parametrize("rise_s", [0.0, 2.0])
def test_a_field_has_its_models_variance_and_memory(rise_s):
    layer = Layer(5.0, np.zeros((200, 1)), np.full(200, 4.0), rise_s)
    prior = ComponentPrior(np.ones((200, 1)), np.eye(1), np.ones(200))
    model = SourceModel(tuple(map(str, range(200))), np.zeros(200), prior, Dynamics((layer,), np.zeros(200)))
    field = take((truth.field for truth in DrawnSource(model).play(1.0, 1, np.random.default_rng(0))), 1000)
    after_5_s = (5 * np.exp(-1) - rise_s * np.exp(-5 / rise_s)) / (5 - rise_s) if rise_s else np.exp(-1)
    assert field.var() == pytest.approx(4.0, rel=0.03)
    assert np.mean(field[5:] * field[:-5]) / 4.0 == pytest.approx(after_5_s, abs=0.03)


def test_the_radio_loses_repeats_and_delays_as_it_is_told():
    events, arrivals = EventQueue(), []
    radio = Radio(RadioTable(loss=0.2, duplicates=0.1, delay_s=3.0), events, random.Random(0))
    for number in range(5000):
        radio.carry(0.0, lambda number: arrivals.append((events.now_s, number)), number)
    events.run_until(3.0)
    times_s, numbers = zip(*arrivals, strict=True)
    assert len(set(numbers)) == pytest.approx(4000, rel=0.03)
    assert len(numbers) / len(set(numbers)) == pytest.approx(1.1, abs=0.02)
    assert np.mean(times_s) == pytest.approx(1.5, rel=0.05)


def test_changing_the_radio_and_the_faults_leaves_the_field_and_the_harvest():
    plain, changed = staged("rough"), staged("rough", radio__fading_db=0, faults__wild=0.5)
    for one, other in islice(zip(slot_draws(plain), slot_draws(changed), strict=True), 20):
        assert (one.truths[0].readings == other.truths[0].readings).all()
        assert (one.arrival_j == other.arrival_j).all()
    assert (other.sensed[0] != other.truths[0].readings).any()


def test_the_poller_takes_turns_and_passes_over_a_mote_that_cannot_pay():
    stage = staged("sleepy", source__motes=3, schedule__channels=1, harvest__scale=0, motes__m02__idle_w=1.0)
    poller, turns = Poller(stage), []
    for draws in islice(slot_draws(stage), 4):
        poller.step(draws)
        turns += np.flatnonzero(poller.held == draws.truths[0].readings[-1]).tolist()
    assert turns == [0, 2, 0, 2]
    assert poller.spent_j == pytest.approx(4 * 0.05)
