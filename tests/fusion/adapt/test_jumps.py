import numpy as np
import pytest

from ehgw.fusion.adapt.jumps import Jumps


def test_one_jump_is_remembered_through_a_long_calm():
    jumps, both = Jumps.start(2), np.arange(2)
    for turn in range(21):
        jumps.age_slots += 10
        jumps.record(both, np.array([40.0 if turn == 0 else 0.1, 0.1]))
    assert not jumps.least_variance().any()
    jumps.age_slots += 10
    assert jumps.least_variance() == pytest.approx([40**2 / 21, 0.1**2], rel=0.15)
