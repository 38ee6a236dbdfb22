"""Each problem has its cause and a remedy, and every view tells the same story."""

from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from ehgw.gateway.events import Dropped
from ehgw.service.faults import Fault, FaultKind
from ehgw.service.health import assess
from ehgw.service.health.log import HealthLog
from ehgw.service.home_assistant.discovery import GATEWAY
from ehgw.service.home_assistant.states import DeviceStates
from ehgw.wire.messages import Drop
from tests.rig import MOTES
from tests.service.scene import Scene, lorawan, wave

OWN_PACE = {"control": "none"}


def all_send(scene, motes=MOTES, **fields):
    return lambda slot: [
        scene.send(mote, "uplink", value=wave(slot, i), **fields) for i, mote in enumerate(motes)
    ]


@pytest.mark.parametrize("kind", FaultKind)
def test_every_view_tells_of_a_fault_with_its_cause_and_a_remedy(tmp_path, kind):
    scene = Scene(tmp_path, mote_defaults=OWN_PACE)
    scene.run(2, all_send(scene))
    assert (scene.json()["verdict"], scene.json("/healthz")) == (
        "all is well",
        {"healthy": True, "problems": {}},
    )
    scene.faults = (Fault(kind, "the cause", "brokers.tts"),)

    (problem,), check = scene.json()["attention"], scene.json("/healthz")
    assert (problem["cause"], "{" in problem["remedy"], check["attention"]) == ("the cause", False, [problem])
    assert scene.get("/healthz").code == (200 if kind.is_warning else 503)
    assert check["problems"] == ({} if kind.is_warning else {problem["part"]: "the cause"})
    assert scene.metrics()["ehgw_problems", problem["level"], problem["part"]] == 1
    assert scene.metrics().get(("ehgw_healthy", problem["part"]), 1) == kind.is_warning
    shown = DeviceStates(scene.post()).of(GATEWAY)
    assert (shown["problem"], shown["cause"], shown["remedy"]) == ("ON", "the cause", problem["remedy"])


def test_health_tells_of_a_slot_loop_that_stands_still(tmp_path):
    status = Scene(tmp_path).post()
    assert assess(status, status.monotonic_s + 1).failures == {}
    assert assess(status, status.monotonic_s + 60).failures == {
        "loop": "the slot loop has stood still for 60 s"
    }
    assert assess(None, 0.0).failures == {"loop": "the gateway is still starting"}


@pytest.mark.parametrize(
    ("changes", "next_step"),
    [
        ({}, "`ehgw/test/mote/m0/energy`"),
        ({"mote_defaults": OWN_PACE}, "`ehgw/test/mote/m0/uplink`"),
        ({"mote_ids": []}, "`ehgw discover --config"),
        ({"mote_ids": [], "motes": {"barn": lorawan("a1")}}, "`application/1/device/a1/event/up`"),
    ],
)
def test_a_site_that_has_heard_nobody_names_its_broker_and_what_to_do_next(tmp_path, changes, next_step):
    scene = Scene(tmp_path, **changes).run(2)
    status = scene.json("/api/status?sort=battery&mote=")
    problem = status["attention"][0]
    assert (status["verdict"], status["healthy"]) == ("waiting for the first mote", True)
    assert "127.0.0.1:1883" in problem["cause"]
    assert next_step in problem["remedy"]
    assert status["distortion"] is None and ("ehgw_distortion",) not in scene.metrics()


def test_motes_with_next_to_no_energy_have_empty_bars_and_a_warning(tmp_path):
    scene = Scene(tmp_path, mote_defaults={"channel_gain": 50.0, "max_power_w": 1.0})
    for mote in MOTES:
        scene.send(mote, "energy", stored_j=0.001)
    status = scene.run(2).json()
    assert {(mote["battery"]["level"], mote["battery"]["low"]) for mote in status["motes"]} == {(0, True)}
    assert status["level"] == "warning"
    assert status["attention"][0]["cause"].startswith("no mote can send: the fullest store holds 1 mJ")
    scene.send("m2", "energy", stored_j=100.0)
    assert not scene.run(answer=lambda _: [21.0]).problems()


def test_motes_that_spend_all_they_harvest_raise_no_warning(tmp_path):
    scene = Scene(tmp_path, mote_ids=["m0", "m1"], schedule={"window": 1})
    scene.run(
        3,
        lambda _: [scene.send(mote, "energy", stored_j=0.1) for mote in ("m0", "m1")],
        lambda _: [wave(scene.now_s)],
    )
    assert (scene.json()["batteries"]["low"], scene.json()["verdict"]) == (2, "all is well")


def test_silent_motes_are_not_blamed_for_what_they_share(tmp_path):
    scene = Scene(tmp_path, mote_defaults=OWN_PACE)
    scene.run(20, all_send(scene))
    assert scene.run(40).problems().keys() == {"all_silent"}
    scene.faults = (Fault(FaultKind.ACCESS, "the ACL"),)
    assert scene.problems().keys() == {"access"}
    scene.faults = ()
    scene.send("m0", "uplink", value=21.0)
    assert scene.run().problems()["silent"]["cause"].startswith("m1, m2 and m3: silent (m1: silent for 4")
    assert scene.json()["verdict"] == "3 motes need attention"


@pytest.mark.parametrize("slip", ["m0 ", "M0", "m0\xa0", "ｍ0"])
def test_a_slip_in_an_id_can_be_seen(tmp_path, slip):
    scene = Scene(tmp_path)
    scene.send(slip, "energy", stored_j=1.0)
    scene.send("stranger", "energy", stored_j=1.0)
    _, seen = scene.json()["unknown"]
    assert (seen["id"], seen["like"], seen["text"] != "m0", seen["text"].isascii()) == (
        slip,
        "m0",
        True,
        True,
    )
    assert f"`{seen['text']}`, which is not quite m0" in scene.problems()["misspelt_id"]["cause"]
    assert scene.problems()["unknown_id"]["cause"].endswith(": `stranger`")


def test_a_mote_whose_every_message_is_dropped_does_not_pass_for_absent(tmp_path):
    scene = Scene(tmp_path)
    scene.publish("ehgw/test/mote/m0/energy", b"{stored_j: 1}")
    assert "`ehgw/test/mote/m0/energy`" in scene.problems()["dropped"]["cause"]


def test_millivolts_a_failed_sensor_and_a_frozen_counter_are_named(tmp_path):
    scene = Scene(tmp_path, motes={"m0": {"capacitance_f": 1.0, "cutoff_v": 2.0}}, mote_ids=MOTES[:3])
    scene.send("m0", "energy", voltage_v=3300)
    for stored_j in (10.0, 20.0, 40.0):
        scene.send("m1", "energy", stored_j=100.0)
        scene.send("m2", "energy", stored_j=stored_j, harvested_j=65536)
        scene.run(answer=lambda mote: [None] if mote == "m1" else [stored_j])  # noqa: B023
    causes = {kind: problem["cause"] for kind, problem in scene.problems().items()}
    assert causes["bad_voltage"] == "m0: a `voltage_v` of 3,300 looks like millivolts, for a cut-off at 2 V"
    assert causes["sensor_failed"].startswith("m1: sensor failed")
    assert causes["harvest_counter"].startswith("m2: `harvested_j` stands still")


def test_a_path_that_finds_nothing_is_shown_with_the_keys_that_the_message_has(tmp_path):
    scene = Scene(tmp_path, mote_ids=[], motes={"barn": lorawan("a1")})
    scene.run(5, lambda _: scene.send_lorawan("barn", TempC_SHT=21.0))
    assert "object.TempC_SHT" in scene.problems()["path_finds_nothing"]["cause"]
    assert (scene.mote("barn")["troubled"], scene.mote("barn")["words"]) == (True, "a path finds nothing")
    assert scene.metrics()["ehgw_troubled_motes",] == 1
    assert scene.run(60).problems().keys() == {"path_finds_nothing", "silent"}


def test_half_a_character_in_a_message_spoils_no_answer(tmp_path):
    scene = Scene(tmp_path, mote_ids=[], motes={"barn": lorawan("a1")})
    scene.run(5, lambda _: scene.send_lorawan("barn", **{"\ud800": "\udfff"}))
    scene.board.observe(Dropped(Drop.INVALID, "a/b", "\ud800"))
    assert "\\ud800" in scene.problems()["dropped"]["cause"]


def test_a_battery_has_a_level_and_a_trend_and_is_low_well_before_it_is_empty(tmp_path):
    scene = Scene(tmp_path, mote_ids=["m0"], mote_defaults=OWN_PACE, schedule={"slot_s": 21_600.0})

    def drain(slot):
        scene.send("m0", "uplink", value=wave(slot), battery_percent=60 - slot / 2)

    scene.run(20, drain)
    assert scene.mote("m0")["battery"]["words"] == "50%, falling 60% a month, empty in about 25 days"
    assert not scene.problems()
    assert "26%" in scene.run(48, drain).problems()["low_battery"]["cause"]
    assert scene.json()["batteries"] == {"known": 1, "low": 1, "headline": "1 low", "words": "m0 (26%)"}


def test_the_log_tells_once_of_a_trouble_that_lasts(tmp_path):
    scene = Scene(tmp_path, mote_defaults=OWN_PACE)
    status, log = scene.run(2, all_send(scene, MOTES[:3])).post(), HealthLog()
    with capture_logs() as lines:
        for later_s in range(0, 100, 10):
            log.note(replace(status, monotonic_s=status.monotonic_s + later_s))
    assert [line["cause"] for line in lines] == ["m3: never heard on `ehgw/test/mote/m3/uplink`"]
