import jmespath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ehgw.devices.paths import finder, leaves, to_number, to_path

keys = st.sampled_from(["a", "b_1", "DS18B20-1", "1", 'say "hi"', "a.b", "温度", "`", "\\", ""])
documents = st.recursive(
    st.integers() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner),
)


@settings(max_examples=50)
@given(documents)
def test_the_path_written_for_a_value_finds_it_as_the_library_does(document):
    for steps, value in leaves(document):
        assert finder(to_path(steps))(document) == jmespath.search(to_path(steps), document) == value


@pytest.mark.parametrize("found", [True, None, "nan", "inf", "1e999", float("nan"), 10**400, "1_0", "", [1]])
def test_only_a_finite_number_is_one(found):
    assert to_number(found) is None
