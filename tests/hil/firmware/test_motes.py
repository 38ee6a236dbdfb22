"""The example motes against the real daemon."""

import pytest

from tests.hil.firmware.driver import compiler, libmosquitto
from tests.hil.firmware.motes import SENSOR_READING, documented_mote, documented_text, linux_mote

SLOT_S = 0.4


def readings_of(rig, mote):
    """What three slots that used the mote made of it."""
    estimates = [
        rig.estimate(lambda *_: None, until=lambda estimate: mote in estimate["used"]) for _ in range(3)
    ]
    return [estimate["readings"][mote]["value"] for estimate in estimates]


@compiler
@libmosquitto
def test_the_linux_mote_follows_sync_and_its_frames_are_fused(rig):
    rig.configure(schedule={"slot_s": SLOT_S, "samples_per_slot": 16})
    rig.start()
    with linux_mote(rig.folder, rig.broker.port, "m0"):
        assert readings_of(rig, "m0") == pytest.approx([SENSOR_READING] * 3, abs=0.01)


def test_the_mote_in_the_docs_is_short_and_its_samples_are_fused(rig):
    assert len(documented_text().splitlines()) <= 35
    rig.configure(schedule={"slot_s": SLOT_S, "samples_per_slot": 4})
    rig.start()
    with documented_mote(rig.folder, rig.broker.port, "m0", SLOT_S):
        assert readings_of(rig, "m0") == pytest.approx([21.5] * 3, abs=0.7)
