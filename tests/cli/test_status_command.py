"""`ehgw status` against the real daemon."""

import json
import re

import pytest

from tests.rig import MOTES, ehgw
from tests.service.http.web import answering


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
    assert "Unknown ids: [red]\\u202eevil" in lines
    assert lines[-1] == "test: 2 of 4 motes in trouble"


def test_status_takes_a_url_prints_json_and_fails_with_the_gateway(rig, web):
    rig.start()
    rig.broker.stop()
    web.health(503)
    done = ehgw("status", f"{web.url}/#m1", "--json")
    assert done.returncode == 1
    assert [mote["id"] for mote in json.loads(done.stdout)["motes"]] == MOTES
    assert "test: the broker at" in ehgw("status", f"127.0.0.1:{web.port}").stdout
    assert "is this an ehgw gateway?" in ehgw("status", f"{web.url}/elsewhere").stderr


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
