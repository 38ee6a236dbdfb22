from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from ehgw.devices.filters import FilterTable


def topics(levels):
    return st.lists(st.sampled_from(levels), min_size=1, max_size=3).map("/".join)


filters = st.tuples(topics(["a", "b", "+"]), st.sampled_from(["", "/#"])).map("".join)


@given(st.sets(filters, max_size=12), topics(["a", "b", "c"]))
def test_the_table_finds_the_filters_that_paho_finds(wanted, topic):
    table = FilterTable()
    for each in wanted:
        table.setdefault(each, each)
    assert sorted(table.covering(topic)) == sorted(each for each in wanted if topic_matches_sub(each, topic))
