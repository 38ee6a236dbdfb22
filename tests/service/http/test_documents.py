"""What the API says of readings, rules, intervals and savings, and how it lists a large site."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ehgw.service.refit.record import Adoption
from tests.rig import MOTES
from tests.service.scene import TWO_QUANTITIES, Scene, lorawan, samples_of, wave

OWN_PACE = {"control": "none"}


def test_a_guess_is_marked_and_counts_for_no_range_curve_or_metric(tmp_path):
    scene = Scene(tmp_path, mote_defaults=OWN_PACE)
    status = scene.run(3, lambda slot: scene.send("m0", "uplink", value=wave(slot))).json()
    read, guess = status["motes"][:2]
    assert (read["guessed"], guess["guessed"], guess["readings"]["value"]["measured"]) == (False, True, False)
    assert (
        status["quantities"][0]["range"]["low"] == status["quantities"][0]["range"]["high"] == read["value"]
    )
    assert status["distortion"] < 100
    assert set(scene.json("/api/history?mote=m1")["value"]) == {None}
    assert [key[1] for key in scene.metrics("/metrics/motes") if key[0] == "ehgw_mote_reading"] == ["m0"]


def test_several_quantities_run_through_status_history_and_metrics(tmp_path):
    barn = lorawan("a1", name="<b>Barn</b>", fields={"humidity": "object.h"})
    scene = Scene(
        tmp_path, mote_ids=["m0"], motes={"barn": barn}, quantities=TWO_QUANTITIES, mote_defaults=OWN_PACE
    )

    def send(slot):
        scene.send("m0", "uplink", value={"temperature": wave(slot), "humidity": 2 * wave(slot)})
        if slot % 2:
            scene.send_lorawan("barn", h=3 * wave(slot))

    both, one = scene.run(5, send).json()["motes"]
    assert both["value"] == both["readings"]["temperature"]["value"] == pytest.approx(wave(5), abs=0.2)
    assert (one["name"], one["value"], list(one["readings"])) == ("<b>Barn</b>", None, ["humidity"])
    curve = scene.json("/api/history?mote=barn")
    assert curve["quantity"] == "humidity"
    assert curve["reading"] == [3 * wave(slot) if slot % 2 else None for slot in curve["slot"]]
    assert (
        scene.json("/api/history?mote=m0&quantity=humidity")["value"][-1]
        == both["readings"]["humidity"]["value"]
    )
    assert scene.metrics("/metrics/motes")["ehgw_mote_reading", "barn", "humidity"] == curve["value"][-1]
    assert scene.metrics()["ehgw_typical_error", "humidity"] == scene.json()["quantities"][1]["range"]["std"]


def test_a_rule_is_told_in_words_with_its_uplinks_and_the_airtime_that_is_used(tmp_path):
    defaults = {"control": "rule", "overhead_j": 0.05, "capacity_j": 100.0}
    scene = Scene(tmp_path, mote_defaults=defaults, schedule={"uplinks_per_hour": 48.0})

    def send(slot, confirm=True):
        for i, mote in enumerate(MOTES):
            if slot % 10 == i:
                rule = scene.rule(mote) if confirm else None
                scene.send(mote, "uplink", value=wave(slot, i), stored_j=80.0, rule=rule["id"] if rule else 0)

    assert (
        scene.run(30, lambda slot: send(slot, confirm=False))
        .mote("m0")["rule_words"]
        .endswith("(not taken up yet)")
    )
    mote, sent = scene.run(270, send).mote("m0"), scene.rule("m0")
    assert mote["rule"]["threshold"] == {"value": sent["threshold"]}
    assert f"sends when {sent['threshold']:.2g} °C off its" in mote["rule_words"]
    assert (mote["packets"], mote["battery"]["words"]) == (30, "80 J of 100 J")
    airtime = scene.json()["airtime"]
    assert airtime["used_per_hour"] == pytest.approx(24, rel=0.2)
    assert airtime["headline"] == f"{airtime['used_per_hour'] / 48:.0%} of the budget"
    assert scene.metrics()["ehgw_airtime_used_hertz",] == pytest.approx(airtime["used_per_hour"] / 3600)
    savings = scene.json()["savings"]
    share = 1 - savings["packets_per_day"] / savings["timer_packets_per_day"]
    assert savings["headline"] == f"{abs(share):.0%} {'fewer' if share >= 0 else 'more'} packets"


def test_a_tolerance_that_cannot_be_held_is_told_for_whom_and_why(tmp_path):
    defaults = {"control": "rule", "overhead_j": 0.05}
    scene = Scene(
        tmp_path, mote_ids=["m0"], mote_defaults=defaults, tolerance=0.05, schedule={"uplinks_per_hour": 2.0}
    )

    def send(slot):
        if slot % 20 == 0:
            scene.send("m0", "uplink", value=wave(slot), rule=(scene.rule("m0") or {"id": 0})["id"])

    cause = scene.run(299, send).problems()["tolerance_airtime"]["cause"]
    assert cause.startswith("m0: the tolerance of 0.05 °C is not held") and cause.endswith(
        "too little airtime"
    )
    assert scene.metrics()["ehgw_motes_over_tolerance", "airtime"] == 1


def interval_scene(folder, **keys):
    barn = lorawan(
        "a1", control="interval", min_interval_s=3600.0, max_interval_s=3600.0, downlinks_per_day=24.0, **keys
    )
    scene = Scene(folder, mote_ids=[], motes={"barn": barn}, schedule={"slot_s": 600.0})
    return scene, lambda slot: scene.send_lorawan("barn", t=wave(slot))


def test_a_dry_run_shows_what_it_would_send_and_save(tmp_path):
    scene, send = interval_scene(tmp_path, profile="elsys", dry_run=True)
    problems = scene.run(40, send).problems()
    assert (
        "`application/1/device/a1/command/down`, and save 120 uplinks a day" in problems["dry_run"]["cause"]
    )
    assert "`elsys` is not confirmed" in problems["unconfirmed_profile"]["cause"]
    assert scene.mote("barn")["rule_words"] == "sends every 10 min; would be set to 60 min (dry run)"
    assert "the dry run would save 120 packets a day" in scene.json()["savings"]["words"]
    assert (scene.json()["verdict"], scene.published) == ("all is well", [])


def test_a_downlink_is_pending_until_the_gateway_gives_up_on_the_device(tmp_path):
    scene, send = interval_scene(tmp_path, profile="dragino")
    told = {scene.run(3, send).mote("barn")["rule_words"] for _ in range(60)}
    assert "sends every 10 min; a change to 60 min is pending" in told
    assert (scene.mote("barn")["words"], scene.mote("barn")["interval"]["phase"]) == (
        "ignores downlinks",
        "given_up",
    )
    assert "given up" in scene.problems()["interval_given_up"]["cause"]


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    motes = [f"m{i}" for i in range(300)]
    scene = Scene(
        tmp_path_factory.mktemp("crowd"),
        mote_ids=motes,
        mote_defaults=OWN_PACE,
        motes={"m5": {"name": "Søren"}},
    )
    for i, mote in enumerate(motes):
        if mote != "m170":
            scene.send(mote, "uplink", value=20 + i / 100, battery_percent=100 - i / 3)
    return scene.run(2)


@pytest.mark.parametrize(
    ("query", "matching", "first"),
    [
        ("", 300, ["m0", "m1"]),
        ("sort=trouble", 300, ["m170", "m0"]),
        ("sort=oldest", 300, ["m170", "m0"]),
        ("sort=name&search=M9", 11, ["m9", "m90"]),
        ("sort=highest", 300, ["m299", "m298"]),
        ("sort=lowest", 300, ["m0", "m1"]),
        ("sort=battery", 300, ["m299", "m298"]),
        ("search=SØR", 1, ["m5"]),
        ("search=never heard", 1, ["m170"]),
        ("search=low battery", 44, ["m256", "m257"]),
        ("search=.*", 0, []),
    ],
)
def test_a_large_site_is_searched_and_sorted_by_the_gateway(crowd, query, matching, first):
    status = crowd.json(f"/api/status?limit=2&{query}")
    assert (status["mote_count"], status["matching"], [mote["id"] for mote in status["motes"]]) == (
        300,
        matching,
        first,
    )


def test_an_answer_names_only_the_motes_that_were_asked_for(crowd):
    assert len(crowd.json()["motes"]) == 300
    assert crowd.json("/api/slots?motes=m7,m170")["slots"][0]["used"] == ["m7"]
    assert crowd.json("/api/status?limit=1&mote=m250")["chosen"]["id"] == "m250"
    assert not any("m250" in key for key in crowd.metrics())


@pytest.mark.parametrize(
    ("path", "code", "cause"),
    [
        ("/api/status?sort=best", 400, "should be one of trouble"),
        ("/api/status?limit=-1", 400, "0 or more"),
        ("/api/map?quantity=wind", 404, "'wind' is none of value"),
        ("/api/history?mote=m0&hindsight=maybe", 400, "true or false"),
    ],
)
def test_a_bad_query_is_told_what_is_wrong(crowd, path, code, cause):
    assert (crowd.get(path).code, cause in crowd.json(path)["error"]) == (code, True)


def test_a_drifting_sensor_and_a_refit_are_told_with_their_figures(tmp_path):
    scene = Scene(tmp_path, mote_ids=["m0", "m1"], mote_defaults=OWN_PACE)
    status = scene.run(
        2, lambda slot: [scene.send(mote, "uplink", value=wave(slot)) for mote in ("m0", "m1")]
    ).post()
    refit = Adoption(unix_s=status.unix_s - 7200, rmse=0.21, old_rmse=0.34, readings=500, model="")
    drifted = replace(status.motes, drift=np.array([[np.nan, -1.52]]))
    scene.board.post(replace(status, motes=drifted, refits={"value": refit}))

    told = json.loads(scene.routes.answer("/api/status").body)
    assert (
        told["attention"][0]["cause"] == "m1: it has drifted, and reads 1.5 °C low, going by its neighbours"
    )
    assert [mote["troubled"] for mote in told["motes"]] == [False, True]
    assert (
        told["quantities"][0]["refit"]["words"]
        == "refitted 2 h ago, which cut the held-out error from 0.34 °C to 0.21 °C"
    )
    metrics = samples_of(scene.routes.answer("/metrics").body + scene.routes.answer("/metrics/motes").body)
    assert metrics["ehgw_mote_drift", "m1", "value"] == -1.52
    assert metrics["ehgw_refit_timestamp_seconds", "value"] == refit.unix_s


def test_hindsight_brings_a_curve_closer_to_what_was_not_read(tmp_path):
    scene = Scene(tmp_path, mote_ids=["m0"], mote_defaults=OWN_PACE)
    scene.run(200, lambda slot: slot % 8 or scene.send("m0", "uplink", value=wave(slot)))
    live, revised = (scene.json(f"/api/history?mote=m0&hindsight={flag}") for flag in ("false", "true"))
    assert (live["slot"], live["reading"]) == (revised["slot"], revised["reading"])
    errors = [
        np.std([value - wave(slot) for slot, value in zip(each["slot"], each["value"], strict=True)][8:])
        for each in (live, revised)
    ]
    assert errors[1] < 0.7 * errors[0]
