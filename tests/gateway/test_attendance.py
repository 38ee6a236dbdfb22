import numpy as np
import pytest

from ehgw.gateway.control.command.attendance import MAX_REST_SLOTS
from ehgw.gateway.view import MoteState
from tests.gateway.harness import Harness
from tests.rig import MOTES


def play(core, slots, silent=(), motes=MOTES):
    """Every mote boots and reports every slot, and m0 is the richest. Returns who was asked in each."""
    asked = []
    for _ in range(slots):
        for mote in motes:
            core.report(mote, 1000.0 if mote == "m0" else 1.0, boot=core.slot, last_slot=core.slot)
        asked.append(list(core.next_slot()))
        for mote in set(asked[-1]) - set(silent):
            core.answer(mote, 21.0 + np.sin(core.slot))
    return asked


@pytest.mark.parametrize("channels", [1, 2])
def test_a_mote_that_dies_on_every_command_is_retried_ever_more_rarely_up_to_a_cap(channels):
    core = Harness(schedule={"channels": channels})
    asked = play(core, 400, silent=["m0"])
    gaps = np.diff([slot for slot, motes in enumerate(asked) if "m0" in motes])
    assert (np.diff(gaps) >= 0).all()
    assert gaps[-3:].tolist() == [MAX_REST_SLOTS + 1] * 3
    assert all(len(motes) == channels for motes in asked)
    assert core.state("m0") == MoteState.NOT_ANSWERING


def test_one_answer_restores_a_mote():
    core = Harness()
    play(core, 100, silent=["m0"])
    assert all("m0" in motes for motes in play(core, 100)[MAX_REST_SLOTS:])
    assert core.state("m0") == MoteState.TRANSMITTING


def test_a_spare_channel_goes_to_the_resting_motes_in_turn():
    asked = play(Harness(), 60, silent=["m0", "m1"], motes=["m0", "m1", "m2"])
    assert all(len(motes) == 2 for motes in asked)
    assert min(sum(mote in motes for motes in asked[20:]) for mote in ("m0", "m1")) >= 15


def test_an_outage_counts_against_no_mote():
    core = Harness()
    usual = play(core, 5)[-1]
    during = play(core, 100, silent=MOTES)
    assert {mote for motes in during[-2:] for mote in motes} == set(MOTES)
    assert play(core, 5)[1:] == [usual] * 4


def test_motes_that_fell_silent_together_are_all_tried_when_the_first_returns():
    motes = [f"m{i}" for i in range(20)]
    core = Harness(model=None, mote_ids=motes, schedule={"channels": 3, "strategy": "ss-eh-plus"})
    play(core, 30, motes=motes)
    play(core, 200, silent=motes[1:], motes=motes)
    play(core, 3, motes=motes)
    assert not core.gateway._commands.attendance.resting(core.slot).any()


def test_motes_that_hold_little_more_than_one_packet_come_back_after_an_outage():
    core = Harness(
        schedule={"strategy": "ss-eh-plus", "channels": 4, "window": None},
        mote_defaults={"capacity_j": 1.0, "overhead_j": 0.6},
    )
    play(core, 3, silent=MOTES)
    assert play(core, 10)[-1] == MOTES


def test_a_mote_that_has_worked_is_noticed_soon_after_a_long_absence():
    core = Harness()
    play(core, 5)
    play(core, 80, silent=["m0"])
    assert "m0" in play(core, 12)[-1]
