"""The names that release abf61a2 gave other programs, which must all stay."""

import pytest

from ehgw.service.home_assistant import discovery
from ehgw.service.home_assistant.states import DeviceStates
from tests.service.scene import Scene, wave

STATUS = """format version site unit time uptime_s healthy problems strategy channels slot_s speedup
    next_slot_in_s slot distortion totals dropped unknown motes"""
STATES = """never_heard not_answering out_of_range silent stuck transmitting asleep no_energy saving redundant
    outranked waiting"""
METRICS = """info healthy slot_seconds slots_total skipped_slots_total slot_lateness_seconds_count distortion
    solve_seconds_count fallbacks_total commands_total used_answers_total dropped_messages_total motes"""


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    scene = Scene(
        tmp_path_factory.mktemp("site"), motes={"m0": {"capacity_j": 200.0, "position": [1.0, 2.0]}}
    )
    for mote in ("m0", "stranger"):
        scene.send(mote, "energy", stored_j=100.0)
    return scene.run(3, answer=lambda _: [wave(scene.now_s)])


def test_the_api_keeps_its_keys(scene):
    status = scene.json()
    for document, keys in (
        (status, STATUS),
        (status["totals"], "slots skipped_slots fallbacks commands used"),
        (status["dropped"][0], "reason topic detail count ago_s"),
        (status["unknown"][0], "id count ago_s"),
        (status["motes"][0], "id state words troubled value std stored_j heard_ago_s capacity_j position"),
        (scene.json("/api/slots")["slots"][0], "slot time distortion used missing"),
        (scene.json("/api/history?mote=m0"), "mote slot unix_s value std"),
    ):
        assert set(keys.split()) <= document.keys()


def test_the_metrics_keep_their_names_and_labels(scene):
    series = scene.metrics().keys()
    assert {f"ehgw_{name}" for name in METRICS.split()} <= {key[0] for key in series}
    assert {("ehgw_motes", state) for state in STATES.split()} <= series
    assert {("ehgw_healthy", part) for part in ("broker", "loop", "state")} <= series


@pytest.mark.parametrize(
    ("device", "identifier", "keys"),
    [
        ("", "ehgw-test", "distortion troubled_motes problem"),
        ("m0", "ehgw-test-m0", "reading uncertainty energy state"),
    ],
)
def test_home_assistants_entities_keep_their_ids(scene, device, identifier, keys):
    entities = discovery.config(scene.setup.site, device, 300)["components"]
    assert [entities[key]["unique_id"] for key in keys.split()] == [
        f"{identifier}.{key}" for key in keys.split()
    ]
    assert set(keys.split()) <= DeviceStates(scene.post()).of(device).keys()
