"""Motes and devices that time themselves, against the real daemon and Mosquitto."""

import json
import queue
import signal

import pytest

from tests.rig import PATIENCE_S, Rig, ehgw, wait_for

TASMOTA = {"stack": "tasmota", "topic": "tele/barn/SENSOR", "fields": {"value": "t"}, "control": "interval"}


def overhear(rig, topic):
    """A queue of the messages on a topic, from now on."""
    messages = queue.Queue()
    rig.client.message_callback_add(topic, lambda client, data, message: messages.put(message))
    rig.client.subscribe(topic, 1)
    rig.catch_up()
    return messages


def test_rules_are_retained_at_qos_1_and_come_back_to_a_broker_that_lost_them(rig):
    rig.configure(
        model=None, mote_ids=["m0"], mote_defaults={"control": "rule"}, schedule={"uplinks_per_hour": 3600}
    )
    rules = overhear(rig, "ehgw/test/mote/m0/rule")
    rig.start()
    rig.estimate(until=lambda estimate: rig.uplink("m0", 20 + rig.seq % 3) or not rules.empty())
    first = rules.get()
    assert first.qos == 1
    rig.broker.start()  # with nothing retained
    wait_for(lambda: len(rig.log("connected")) == 2)
    rig.client.disconnect()
    rig.client = rig.connect({})
    again = overhear(rig, "ehgw/test/mote/m0/rule").get(timeout=PATIENCE_S)
    assert json.loads(again.payload)["id"] >= json.loads(first.payload)["id"]


def test_retained_readings_and_uplinks_reach_the_core_and_replay(rig):
    porch = {"topic": "porch/state", "fields": {"value": "@"}}
    rig.configure(
        model=None, mote_ids=["m0"], mote_defaults={"control": "none"}, motes={"porch": porch}, recording={}
    )
    rig.client.publish("porch/state", "7.5", qos=1, retain=True).wait_for_publish()
    rig.start()
    estimate = rig.estimate(
        until=lambda each: each["readings"]["porch"]["value"] == pytest.approx(7.5, abs=0.5)
    )
    assert not estimate["used"]
    rig.uplink("m0", 20.0, earlier=[{"age_s": 1, "value": 19.0}])
    assert rig.estimate(until=lambda estimate: estimate["used"])["used"] == ["m0"]
    rig.stop()
    done = ehgw("replay", rig.state / "recording.jsonl")
    assert done.returncode == 0 and json.dumps(estimate, separators=(",", ":"))[:40] in done.stdout


def test_a_reload_joins_a_new_broker_and_one_that_is_down_is_named(rig, web):
    rig.configure(model=None, mote_ids=["m0"], mote_defaults={"control": "none"})
    rig.start()
    (rig.folder / "cloud").mkdir()
    cloud = rig.enter_context(Rig(rig.folder / "cloud"))
    barn = {"broker": "cloud", "topic": "barn", "fields": {"value": "@"}}
    rig.configure(brokers={"cloud": {"port": cloud.broker.port}}, motes={"barn": barn})
    rig.daemon.send_signal(signal.SIGHUP)
    rig.estimate(until=lambda each: cloud.client.publish("barn", str(len(rig.estimates))) and each["used"])
    cloud.broker.stop()
    assert f":{cloud.broker.port} " in str(web.health(503))
    rig.uplink("m0", 20.0)
    rig.estimate(until=lambda estimate: "m0" in estimate["used"])


def test_a_kill_gives_a_device_no_more_downlinks_than_its_allowance(rig):
    """A day lasts 12 minutes here, and the device ignores what it is told."""
    schedule = {"slot_s": 12.0, "speedup": 120, "uplinks_per_hour": 6}
    rig.configure(
        model=None, mote_ids=[], motes={"barn": TASMOTA | {"downlinks_per_day": 1}}, schedule=schedule
    )
    downlinks = overhear(rig, "cmnd/barn/TelePeriod")

    def speak(estimate):
        rig.client.publish("tele/barn/SENSOR", json.dumps({"t": 20 + estimate["slot"] % 5 / 10}))
        return not downlinks.empty()

    rig.start()
    rig.estimate(until=speak)
    needed = len(rig.estimates)
    assert not downlinks.get().retain
    rig.stop(signal.SIGKILL)
    rig.start()
    assert not any(speak(rig.estimate()) for _ in range(2 * needed))
