"""/healthz and the JSON API of the real daemon."""

import gzip
import json
import signal
from datetime import datetime

import pytest

from ehgw.gateway.estimate import iso_time
from ehgw.service.health.drops import MAX_UNKNOWN_IDS
from tests.rig import MODEL, MOTES, PATIENCE_S, wait_for
from tests.service.http.web import answering


def test_the_api_tells_the_same_as_the_estimates(rig, web):
    rig.configure(unit="°C", motes={"m1": {"position": [1.0, 2.0], "capacity_j": 500.0}})
    rig.start()
    rig.get_going()
    status = web.status(until=lambda status: status["totals"]["used"] > 3)
    slots, history = web.json("/api/slots")["slots"], web.json("/api/history?mote=m2")
    rig.estimate(until=lambda estimate: estimate["slot"] > history["slot"][-1])
    estimates = {estimate["slot"]: estimate for estimate in rig.estimates}

    assert (status["site"], status["unit"], status["channels"]) == ("test", "°C", 2)
    for name, mote in status["motes"].items():
        assert {"value": mote["value"], "std": mote["std"]} == estimates[status["slot"]]["readings"][name]
        assert 99 < mote["stored_j"] <= 100
    assert (status["motes"]["m1"]["position"], status["motes"]["m1"]["capacity_j"]) == ([1, 2], 500)
    published = [slot for slot in slots if slot["slot"] in estimates]
    assert any(slot["used"] for slot in published)
    assert all(slot.items() <= estimates[slot["slot"]].items() for slot in published)
    assert history["value"][-1] == estimates[history["slot"][-1]]["readings"]["m2"]["value"]
    assert web.json(f"/api/slots?after={slots[0]['slot']}")["slots"][0] == slots[1]


def test_each_mote_says_why_it_is_silent(rig, web):
    rig.start()
    rig.report("m2", stored_j=0.0)
    rig.get_going(["m0", "m1"])
    expected = ["transmitting", "not answering", "too little energy", "never heard"]
    status = web.status(
        until=lambda status: [mote["words"] for mote in status["motes"].values()] == expected,
        on_command=answering(rig, but="m1"),
    )
    motes = status["motes"]
    assert [mote["troubled"] for mote in motes.values()] == [False, True, False, True]
    assert motes["m1"]["since"] in [estimate["time"] for estimate in rig.estimates]
    assert (motes["m3"]["stored_j"], motes["m3"]["heard_ago_s"]) == (None, None)


def test_a_twin_adds_little_to_the_mote_that_the_planner_chose(rig, web):
    (rig.folder / "model.json").write_text(
        json.dumps(MODEL | {"coefficients": [[1, 0], [1, 0], [0, 1], [0, 1]]})
    )
    rig.configure(schedule={"strategy": "ss-eh-plus"})
    rig.start()
    rig.get_going()
    motes = web.status(until=lambda status: any("rival" in mote for mote in status["motes"].values()))[
        "motes"
    ]
    name, mote = next(each for each in motes.items() if "rival" in each[1])
    twin = {"m0": "m1", "m1": "m0", "m2": "m3", "m3": "m2"}[name]
    assert (mote["state"], mote["words"]) == ("redundant", f"adds little to {twin}")


def test_a_new_site_shows_no_reading_before_its_first_sample(rig, web):
    rig.configure(model=None, mote_ids=MOTES)
    rig.start()
    status = web.status(until=lambda status: status["slot"])
    assert {mote["value"] for mote in status["motes"].values()} == {None}
    assert set(web.json("/api/history?mote=m0")["value"]) == {None}
    rig.get_going()
    web.status(until=lambda status: status["motes"]["m0"]["value"] == pytest.approx(21, abs=0.1))


def test_a_history_joins_the_disk_to_memory_over_a_restart_and_a_reload(rig, web):
    rig.start()
    first = rig.get_going()
    rig.stop()
    rig.start()
    rig.estimate()
    rig.configure(mote_ids=["m3", "new", "m0"])
    rig.daemon.send_signal(signal.SIGHUP)
    last = rig.estimate(until=lambda estimate: "new" in estimate["readings"])
    assert list(web.status(until=lambda status: "new" in status["motes"])["motes"]) == ["m3", "new", "m0"]

    history = web.json("/api/history?mote=m3&slots=5000")
    assert history["slot"] == sorted(set(history["slot"]))
    for estimate in (first, last):
        row = history["slot"].index(estimate["slot"])
        assert history["value"][row] == pytest.approx(estimate["readings"]["m3"]["value"])
        assert iso_time(history["unix_s"][row]) == estimate["time"]
    assert web.json("/api/history?mote=new")["slot"][0] == last["slot"]
    listed = [slot["slot"] for slot in web.json("/api/slots")["slots"]]
    assert listed == sorted(set(listed))
    assert first["slot"] in listed or len(listed) == 120
    assert len(web.json("/api/history?mote=m3&slots=2")["slot"]) == 2


def test_after_a_restart_on_long_slots_the_last_readings_show_at_once_with_their_age(rig, web):
    rig.start()
    rig.get_going()
    rig.stop()
    last = rig.history()[-1]
    rig.configure(schedule={"slot_s": 86_400.0})
    rig.start()
    web.health(200)
    status = web.json("/api/status")
    age_s = datetime.fromisoformat(status["time"]).timestamp() - last.unix_s
    assert [mote["value"] for mote in status["motes"]] == pytest.approx(last.quantities[0].value)
    assert status["estimate_ago_s"] == pytest.approx(age_s, abs=0.1)
    read = [mote["reading_ago_s"] for mote in status["motes"] if mote["packets"]]
    assert read and all(0 < ago_s < age_s + 2 * PATIENCE_S for ago_s in read)


def test_only_the_latest_unknown_ids_are_kept(rig, web):
    rig.start()
    for number in range(300):
        rig.report(f"stranger{number}")
    for _ in range(2):
        rig.report("x" * 5000)
    status = web.status(until=lambda status: any(seen["count"] == 2 for seen in status["unknown"]))
    newest, second, *_ = status["unknown"]
    assert len(status["unknown"]) == MAX_UNKNOWN_IDS
    assert set(newest["id"]) == {"x"} and len(newest["id"]) < 200
    assert second["id"] == "stranger299"
    assert [(each["reason"], each["count"]) for each in status["dropped"]] == [("unknown_mote", 302)]


def test_a_bad_request_is_told_what_is_wrong(rig, web):
    rig.start()
    for path, code, cause in [
        ("/api/history", 400, "mote: missing"),
        ("/api/history?mote=m9", 404, "'m9' is not configured"),
        ("/api/history?mote=%ff%00", 404, "is not configured"),
        ("/api/history?mote=m0&slots=0", 400, "from 1 to 5000"),
        ("/api/history?mote=m0&slots=1e9", 400, "whole number"),
        ("/api/slots?after=" + "9" * 5000, 400, "whole number"),
        ("/../server.py", 404, "/api/status"),
    ]:
        assert (web.get(path).status, cause in web.json(path)["error"]) == (code, True), path
    assert web.get("/api/status", "POST").status == 501
    assert web.get("/", headers={"Cookie": "x" * 33_000}).status == 431
    assert web.get("/healthz", "HEAD").body == b""
    assert not rig.log("an HTTP request failed")


def test_large_answers_are_compressed_for_those_who_ask(rig, web):
    rig.start()
    zipped = web.get("/layout.css", headers={"Accept-Encoding": "gzip"})
    assert gzip.decompress(zipped.body) == web.get("/layout.css").body


def test_health_follows_the_broker(rig, web):
    rig.start()
    assert web.health(200) == {"healthy": True, "problems": {}}
    rig.broker.stop()
    assert f"127.0.0.1:{rig.broker.port}" in web.health(503)["problems"]["broker"]
    rig.broker.start()
    web.health(200)


def test_health_tells_of_a_state_that_cannot_be_written(rig, web):
    rig.state.write_text("a file where the folder should be")
    rig.start()
    assert str(rig.state) in wait_for(lambda: web.health(503)["problems"].get("state"))
    rig.estimate()
    assert web.json("/api/history?mote=m0")["slot"]
