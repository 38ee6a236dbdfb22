"""`ehgw status` against the real daemon."""

import json
import re

import pytest

from ehgw.cli.views.status_overview import Overview
from ehgw.cli.views.status_table import show
from tests.rig import MOTES, ehgw
from tests.service.http.web import answering
from tests.service.scene import TWO_QUANTITIES, Scene, lorawan, wave


def test_status_lists_troubled_motes_first_and_ends_with_the_verdict(rig, web):
    rig.configure(unit="[bold]°C")
    rig.start()
    rig.report("m1", stored_j=0.0)
    rig.report("m0", stored_j=0.0)
    rig.get_going(["m2"])
    rig.report("[red]\u202eevil")
    web.status(
        lambda status: status["motes"]["m2"]["troubled"] and status["unknown"], answering(rig, but="m2")
    )
    done = ehgw("status", "--config", rig.config)
    lines = done.stdout.splitlines()

    assert done.returncode == 0, done.stderr
    assert "Reading [bold]°C" in lines[0]
    assert [line.split()[0] for line in lines[1:5]] == ["m2", "m3", "m0", "m1"]
    assert re.match(r"m2 +[\d.]+ +± [\d.]+ +[\d.]+ J +\d+ s ago +not answering since \d\d:\d\d", lines[1])
    assert "Unknown ids: '[red]\\u202eevil'" in lines
    assert lines[-1] == "test: 2 of 4 motes in trouble"


def test_status_takes_a_url_prints_json_and_fails_with_the_gateway(rig, web):
    rig.start()
    rig.broker.stop()
    web.health(503)
    done = ehgw("status", f"{web.url}/#m1", "--json")
    assert done.returncode == 1
    assert [mote["id"] for mote in json.loads(done.stdout)["motes"]] == MOTES
    assert re.search(
        r"test: .*the broker at .*\n  what to do: ", ehgw("status", f"127.0.0.1:{web.port}").stdout
    )
    assert "is this an ehgw gateway?" in ehgw("status", f"{web.url}/elsewhere").stderr


def test_status_shows_quantities_rules_batteries_and_no_guess(tmp_path, capsys):
    barn = lorawan("a1", name="Barn\x1b[2J", fields={"humidity": "object.h"})
    defaults, schedule = {"control": "rule", "overhead_j": 0.05}, {"uplinks_per_hour": 60.0}
    scene = Scene(
        tmp_path,
        mote_ids=["m0", "m1"],
        motes={"barn": barn},
        quantities=TWO_QUANTITIES,
        mote_defaults=defaults,
        schedule=schedule,
    )

    def send(slot):
        scene.send(
            "m0", "uplink", value={"temperature": wave(slot), "humidity": 2 * wave(slot)}, battery_percent=9
        )
        scene.send_lorawan("barn", h=3 * wave(slot))

    overview = Overview.model_validate(scene.run(20, send).json())
    capsys.readouterr()
    show(overview)
    heading, m0, m1, device, *rest = capsys.readouterr().out.splitlines()
    assert re.match(r"Mote +temperature °C +humidity % +Energy +Heard +State +Packets +Id +Rule", heading)
    assert re.match(r"m0 +2[\d.]+ ± [\d.]+ +4[\d.]+ ± [\d.]+ +9% .* 20 +(checks|sends) every", m0)
    assert re.match(r"m1 +- +- +- +never +never heard", m1)
    assert re.match(r"Barn\\x1b\[2J +6[\d.]+ ± .* barn +sends by itself, about every 60 s", device)
    assert "Batteries: 1 low; m0 (9%)" in rest
    assert any(
        re.fullmatch(r"Airtime: \d+% of the budget; [\d.]+ of 60 uplinks an hour, lately", line)
        for line in rest
    )
    assert (
        rest[rest.index("test: m0: its battery is low: 9%") + 1]
        == "  what to do: replace or charge the battery"
    )


def test_status_finds_its_configuration_and_says_what_to_do_on_an_empty_site(rig, web):
    rig.configure(model=None, mote_ids=[])
    rig.start()
    web.health(200)
    for done in (ehgw("status", cwd=rig.folder), ehgw("status", rig.config)):
        assert done.returncode == 0, done.stderr
        assert f"127.0.0.1:{rig.broker.port}" in done.stdout and "ehgw discover" in done.stdout


def test_status_explains_a_missing_http_table(rig):
    done = ehgw("status", "--config", rig.config)
    assert (done.returncode, "no [http] table" in done.stderr) == (2, True)


def test_status_explains_a_daemon_that_is_not_running(rig, web):
    done = ehgw("status", "--config", rig.config)
    assert done.returncode == 1
    assert done.stderr.startswith(f"ehgw: {web.url}: no answer (Connection refused); is the gateway running")


@pytest.mark.parametrize("text", ["ehgw.toml", "ftp://127.0.0.1", "127.0.0.1:port", "http://[::1"])
def test_status_refuses_what_is_no_url(text):
    done = ehgw("status", text)
    assert (done.returncode, "URL" in done.stderr) == (2, True)
