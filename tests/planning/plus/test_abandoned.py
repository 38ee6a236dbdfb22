from dataclasses import replace

import numpy as np
import pytest

from ehgw.model.network import Network
from ehgw.model.prior import FieldPrior
from ehgw.planning.policy import PlanningError
from tests.planning.plus.sites import PlannedSite

MOTES, CHANNELS = 12, 3


def play(site, slots):
    for _ in range(slots):
        situation = site.situation(np.ones(MOTES))
        site.policy.learn(situation)
        decision = site.policy.decide(situation)
        site.pay(situation, decision)
    return decision


@pytest.mark.parametrize("abandoned", [True, False])
def test_a_prior_that_is_torn_while_it_is_read_does_not_silence_the_site(abandoned):
    site = PlannedSite(Network.ideal(MOTES, CHANNELS), FieldPrior(np.eye(MOTES) + 1, np.full(MOTES, 0.01)))
    play(site, 20)
    before = site.policy.snapshot()
    torn = FieldPrior(np.full((MOTES, MOTES), 1e200), np.full(MOTES, 0.01))
    situation = replace(site.situation(np.ones(MOTES)), prior=torn, out_of_time=lambda: abandoned)
    with np.errstate(all="ignore"), pytest.raises(PlanningError):
        site.policy.decide(situation)
    if abandoned:
        np.testing.assert_equal(site.policy.snapshot(), before)
    assert np.count_nonzero(play(site, 20).power_w) == CHANNELS
