import numpy as np
import pytest

from ehgw.gateway.view import MoteState
from tests.gateway.harness import Harness
from tests.rig import MOTES

BOTH = {"temperature": {}, "humidity": {"valid_min": 0.0, "valid_max": 100.0}}
FIRST_DAY = {"model": None, "mote_ids": MOTES, "mote_defaults": {"control": "none"}}


def value(core, quantity, mote):
    return core.by_quantity[quantity][-1]["readings"][mote]["value"]


def test_each_quantity_has_its_topic_and_estimate_carries_the_first():
    core = Harness(quantities=BOTH, **FIRST_DAY)
    core.uplink("m0", {"temperature": 21.0, "humidity": 58})
    core.uplink("m1", {"humidity": 40})
    core.uplink("m2", 19.0)
    core.next_slot()
    assert core.estimates == core.by_quantity["temperature"]
    assert [core.by_quantity[name][0]["used"] for name in BOTH] == [["m0", "m2"], ["m0", "m1"]]
    assert [value(core, name, "m0") for name in BOTH] == pytest.approx([21.0, 58.0], abs=0.1)


def test_a_site_without_quantities_has_only_the_one_topic():
    core = Harness()
    core.next_slot()
    assert not core.by_quantity


def test_a_bad_quantity_does_not_take_the_good_one_with_it():
    core = Harness(quantities=BOTH, **FIRST_DAY)
    core.uplink("m0", {"humidity": 6553.5, "temperature": 21.0})
    core.next_slot()
    assert [core.by_quantity[name][0]["used"] for name in BOTH] == [["m0"], []]
    core.uplink("m0", {"temperature": 21.1})
    assert core.state("m0") == MoteState.OUT_OF_RANGE
    core.uplink("m0", {"humidity": 50})
    assert not MoteState(core.state("m0")).troubled


@pytest.mark.parametrize(
    ("values", "used"),
    [
        ({"temperature": [21], "humidity": [58]}, [["m0"], ["m0"]]),
        ([21], [["m0"], []]),
        ({"humidity": [58]}, [[], ["m0"]]),
    ],
)
def test_one_command_brings_every_quantity(values, used):
    core = Harness(quantities=BOTH)
    core.report("m0", 1.0)
    assert list(core.next_slot()) == ["m0"]
    core.send("m0", "samples", {"slot": core.slot, "values": values})
    assert [core.by_quantity[name][0]["used"] for name in BOTH] == used
    assert core.counters.used == 1


def test_a_device_has_only_the_quantities_that_its_fields_name():
    motes = {"damp": {"topic": "cellar", "fields": {"humidity": "rh"}}}
    core = Harness(quantities=BOTH, motes=motes, mote_ids=["damp", *MOTES])
    core.publish("cellar", {"rh": 88})
    core.report("m1", 1.0)
    assert list(core.next_slot()) == ["m1"]
    assert core.commands["m1"]["center"] == 21.0
    core.answer("m1", 22.0)
    assert list(core.estimates[0]["readings"]) == MOTES
    assert (value(core, "humidity", "damp"), value(core, "temperature", "m1")) == pytest.approx(
        (88, 22), abs=0.1
    )


def commands_each(humidity_unit):
    """m0's temperature and m1's humidity are lively. Returns how often each mote is commanded."""
    schedule, rng = {"channels": 1, "strategy": "ss-eh-plus", "window": None}, np.random.default_rng(0)
    core = Harness(model=None, mote_ids=MOTES, quantities={"t": {}, "h": {}}, schedule=schedule)
    steps = np.array([[1.0, 0.05, 0.05, 0.05], [0.05, 1.0, 0.05, 0.05]])
    asked = []
    for t, h in (rng.normal(size=(160, 2, 4)) * steps).cumsum(axis=0) + 50:
        for mote in MOTES:
            core.report(mote, 1.0, last_slot=core.slot)
        for mote in core.next_slot():
            i = MOTES.index(mote)
            core.send(
                mote, "samples", {"slot": core.slot, "values": {"t": [t[i]], "h": [h[i] * humidity_unit]}}
            )
            asked.append(i)
    return np.bincount(asked[60:], minlength=4)


@pytest.mark.parametrize("humidity_unit", [0.01, 100.0])
def test_commands_follow_the_joint_need_whatever_the_units(humidity_unit):
    counts = commands_each(humidity_unit)
    assert counts[:2].min() > 2 * counts[2:].max()


def learnt(**options):
    core = Harness(**FIRST_DAY | options)
    for slot in range(20):
        core.uplink("m0", 30.0 + slot / 100)
        core.next_slot()
    return core


def test_a_site_that_names_its_quantities_keeps_what_it_learnt():
    old = learnt()
    same, named = old.restarted(**FIRST_DAY), old.restarted(quantities=BOTH, **FIRST_DAY)
    same.next_slot()
    named.next_slot()
    assert named.estimates[0]["readings"] == same.estimates[0]["readings"]
    assert named.record.quantities[1].guessed.all()


def test_what_was_learnt_follows_a_quantity_s_name_and_not_its_place():
    core = learnt(quantities=BOTH).restarted(quantities={"wind": {}, "temperature": {}}, **FIRST_DAY)
    core.next_slot()
    assert value(core, "temperature", "m0") == pytest.approx(30.2, abs=0.1)
    assert core.record.quantities[0].guessed.all()
