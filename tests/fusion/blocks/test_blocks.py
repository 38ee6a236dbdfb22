from dataclasses import replace

import numpy as np
import pytest

from ehgw.errors import EhgwError
from ehgw.files.model import format_model, parse_model
from ehgw.fusion.blocks.neighbours import blocks_of, neighbours
from ehgw.fusion.evidence import Silence
from ehgw.fusion.fit import fit_model
from ehgw.fusion.tracker import Observation, Tracker
from ehgw.model.network import Network
from ehgw.model.prior import BlockPrior, FieldPrior
from tests.fusion.blocks.landscape import against_holding, landscape, uplinks_of
from tests.fusion.fields import draw, names, room_model, tracker_for
from tests.planning.plus.sites import PlannedSite

ROOMS = room_model(12)
LABELS = np.arange(12) % 3
BLOCKED = replace(ROOMS, dynamics=replace(ROOMS.dynamics, neighbourhood=LABELS))
READINGS = draw(ROOMS, 40, samples=2)[1]


def step(tracker, slot, motes):
    """One slot of all kinds of evidence, for a tracker of these of the twelve motes."""
    readings, row_of = READINGS[slot][:, motes], {mote: row for row, mote in enumerate(motes)}
    asked, sent, quiet = ([row_of[m] for m in motes if (m + slot) % 4 == turn] for turn in range(3))
    uplinks = uplinks_of(readings, 1, every=1).only(np.array(sent))
    silence = Silence(np.array(quiet), readings[1, quiet], *np.full((3, len(quiet)), [[0.05], [0.0], [0.9]]))
    tracker.predict(1.0)
    return tracker.update([Observation(row, readings[:, row], 1e-4) for row in asked], uplinks, silence)


def played(model, motes, slots, tracker=None):
    tracker = tracker or tracker_for(model.for_motes([ROOMS.motes[mote] for mote in motes]), 2)
    return tracker, [step(tracker, slot, motes) for slot in slots][-1]


def test_each_block_is_estimated_exactly_as_a_site_of_its_own():
    whole = played(BLOCKED, range(12), range(20))[1]
    for motes in (np.flatnonzero(label == LABELS) for label in range(3)):
        alone = played(ROOMS, motes, range(20))[1]
        assert whole.value[motes] == pytest.approx(alone.value)
        assert whole.std[motes] == pytest.approx(alone.std)


def test_a_restored_site_carries_on_exactly_with_its_motes_in_another_order():
    first, backwards = played(BLOCKED, range(12), range(20))[0], np.arange(12)[::-1]
    second = tracker_for(BLOCKED.for_motes(ROOMS.motes[::-1]), 2)
    second.restore(first.snapshot(), backwards)
    expected = played(BLOCKED, range(12), range(20, 30), first)[1]
    assert played(BLOCKED, backwards, range(20, 30), second)[1].value == pytest.approx(expected.value[::-1])


OTHER_CUT = replace(ROOMS, dynamics=replace(ROOMS.dynamics, neighbourhood=np.arange(12) // 6))


@pytest.mark.parametrize(("before", "after"), [(BLOCKED, ROOMS), (ROOMS, BLOCKED), (BLOCKED, OTHER_CUT)])
def test_the_last_values_outlast_another_cut(before, after):
    first, last = played(before, range(12), range(20))
    second = tracker_for(after, 2)
    second.restore(first.snapshot(), np.arange(12))
    assert second.predict(0.0).center == pytest.approx(last.value, abs=0.3)
    assert np.abs(ROOMS.mean - last.value).max() > 1


def test_the_model_file_keeps_the_neighbourhoods():
    assert parse_model(format_model(BLOCKED), "").dynamics.neighbourhood.tolist() == LABELS.tolist()


def test_motes_that_move_together_are_put_together_whatever_their_units_and_gaps():
    random = np.random.default_rng(0)
    group = random.permutation(80) % 4
    readings = (random.normal(size=(200, 4))[:, group] + 0.3 * random.normal(size=(200, 80))).cumsum(axis=0)
    readings *= 10 ** random.uniform(-3, 3, 80)
    readings[random.random(readings.shape) < 0.3] = np.nan
    assert [len(set(group[block])) for block in neighbours(readings, 20)] == [1, 1, 1, 1]


def test_a_large_model_without_neighbourhoods_is_cut_and_new_motes_get_blocks_of_their_own():
    blocks = blocks_of(room_model(2000).for_motes(names(2600)).dynamics)
    assert np.sort(np.concatenate(blocks)).tolist() == list(range(2600))
    assert {len(block) for block in blocks} == {250, 300}
    assert all(block.max() < 2000 or block.min() >= 2000 for block in blocks)


def test_the_planner_decides_on_blocks_as_on_the_whole_covariance():
    model = room_model(300)
    model = replace(model, dynamics=replace(model.dynamics, neighbourhood=np.arange(300) % 3))
    prior = tracker_for(model).predict(1.0).prior
    assert isinstance(prior, BlockPrior)
    powers_w = []
    for each in prior, FieldPrior(prior.covariance, prior.noise_variance):
        site = PlannedSite(Network.ideal(300, 5), each)
        situation = site.situation(np.linspace(1, 3, 300))
        site.policy.learn(situation)
        powers_w.append(site.policy.decide(situation).power_w)
    assert powers_w[0].any()
    assert powers_w[0] == pytest.approx(powers_w[1])


def test_a_large_site_never_builds_its_whole_covariance():
    prior = tracker_for(room_model(1500)).predict(1.0).prior
    with pytest.raises(EhgwError, match="at most 1,200 motes"):
        _ = prior.covariance


@pytest.mark.soak
def test_a_large_site_is_fitted_in_blocks_of_neighbours():
    readings = landscape(1300, 70)
    model = fit_model(names(1300), readings[:38], 1.0).model
    assert np.bincount(model.dynamics.neighbourhood).tolist() == [260] * 5
    assert against_holding(Tracker(model, 1.0, 1, 1.0), readings[38:], 5)[0] < 0.7
