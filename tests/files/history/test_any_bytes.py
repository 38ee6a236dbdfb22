"""The fuzzer's check, on its seeds and on seeded damage to them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.history.fuzzing import SEEDS, check


@pytest.mark.parametrize("seed", SEEDS)
def test_each_seed_is_a_history(tmp_path, seed):
    assert check(seed, tmp_path)


@settings(max_examples=200)
@given(seed=st.sampled_from(SEEDS), at=st.integers(0, 90), cut=st.integers(0, 9), noise=st.binary(max_size=4))
def test_damage_gives_a_sound_history_or_a_message(tmp_path_factory, seed, at, cut, noise):
    check(seed[:at] + noise + seed[at + cut :], tmp_path_factory.getbasetemp())
