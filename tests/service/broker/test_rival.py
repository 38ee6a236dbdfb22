"""Two gateways for one site. The second names the broker differently, to be unknown to the machine's lock."""

import json
import signal

import pytest

from ehgw.service.broker.lookout import LISTEN_S, STAND_BY_S, Lookout
from tests.forked import Forked
from tests.rig import merged, toml, wait_for


def start_second(rig):
    """Returns its process, and a function that gives its log."""
    config, log = rig.folder / "second.toml", rig.folder / "second.log"
    config.write_text(toml(merged(rig.settings, {"mqtt": {"host": "localhost"}, "state_dir": "second"})))
    second = Forked(["-m", "ehgw", "run", config], log, log)
    rig.callback(second.wait)
    rig.callback(second.kill)
    return second, log.read_text


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_the_first_keeps_the_site_and_the_second_sends_nothing_and_says_why(rig, end):
    rig.start()
    rig.get_going()
    second, log = start_second(rig)
    rig.estimate(until=lambda _: "another gateway, on" in log())
    second.send_signal(end)
    second.wait()
    rig.estimate()
    rig.stop()
    published = [estimate["slot"] for estimate in rig.estimates]
    assert published == sorted(set(published) & {record.slot for record in rig.history()})
    assert rig.statuses == ["online", "offline"]
    assert len(rig.log("connected")) == 1 and '"connected"' not in log()


@pytest.mark.soak
def test_the_second_takes_over_when_the_first_has_gone_and_the_first_then_stands_by(rig):
    rig.start()
    _, log = start_second(rig)
    wait_for(lambda: "another gateway, on" in log())
    rig.stop(signal.SIGKILL)
    rig.await_status("online")
    rig.spawn()
    wait_for(lambda: any("another gateway, on" in line["cause"] for line in rig.log("found a fault")))
    rig.get_going()
    assert rig.statuses == ["online", "offline", "online"]


@pytest.mark.parametrize(("held_s", "gives_way"), [(1e6, True), (0.0, False)])
def test_of_two_that_both_hold_the_site_the_later_gives_way_without_a_word(rig, held_s, gives_way):
    rig.start()
    rig.estimate()
    beat = {"gateway": "other", "host": "pi2", "held_s": held_s}
    for payload in (b"\xff", b"[]", json.dumps(beat)):
        rig.client.publish("ehgw/test/heartbeat", payload)
    if gives_way:
        wait_for(lambda: any("on 'pi2'" in line["cause"] for line in rig.log("found a fault")))
    else:
        rig.get_going()
    rig.catch_up()
    assert rig.statuses == ["online"]


def test_a_status_that_outlived_its_gateway_delays_a_start_only_briefly():
    lookout = Lookout()
    lookout.begin(100.0, status_is_kept=True)
    assert lookout.is_free(100.0)
    lookout.saw_status(online=True)
    assert not lookout.is_free(100.0 + LISTEN_S / 2) and lookout.is_free(100.0 + LISTEN_S)


def test_after_a_restart_of_the_broker_the_second_lets_the_first_come_back():
    lookout = Lookout()
    lookout.saw_rival(0.0, "pi1")
    lookout.begin(500.0, status_is_kept=True)
    assert not lookout.is_free(500.0 + LISTEN_S) and lookout.is_free(500.0 + STAND_BY_S)
