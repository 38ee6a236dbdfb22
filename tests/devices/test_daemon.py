"""Devices against the real daemon and broker."""

import json
import signal
import time
from datetime import UTC, datetime
from itertools import count

import pytest

from tests.devices.messages import BARN, CHIRPSTACK, chirpstack
from tests.rig import Rig

STEERED = BARN | {"control": "interval", "profile": "dragino", "min_interval_s": 7200}
REHEARSAL = {"slot_s": 600, "speedup": 6000}


class Barn:
    """Sends an uplink after every estimate, whatever it is told."""

    def __init__(self, rig, client, **mote):
        self.client, self.counts, self.downlinks = client, count(), []
        rig.configure(model=None, schedule=REHEARSAL, motes={"barn": STEERED | mote})
        topic = CHIRPSTACK.replace("event/up", "command/down")
        client.message_callback_add(topic, lambda *call: self.downlinks.append(call[-1]))
        client.subscribe(topic)

    def send(self):
        uplink = chirpstack(
            {"t": 20 + time.time() % 1}, next(self.counts), time=datetime.now(UTC).isoformat()
        )
        self.client.publish(CHIRPSTACK, json.dumps(uplink))


@pytest.mark.soak
def test_a_kill_straight_after_a_downlink_to_a_second_broker_earns_no_second_one(rig):
    (rig.folder / "cloud").mkdir()
    cloud = rig.enter_context(Rig(rig.folder / "cloud"))
    rig.configure(brokers={"cloud": {"port": cloud.broker.port}})
    barn = Barn(rig, cloud.client, broker="cloud", downlinks_per_day=0.01)
    rig.start()
    rig.estimate(until=lambda _: barn.downlinks or barn.send())
    rig.stop(signal.SIGKILL)
    rig.start()
    heard = count()
    rig.estimate(until=lambda estimate: barn.send() or (estimate["used"] and next(heard) > 20))
    assert [each.retain for each in barn.downlinks] == [False]


def test_the_status_shows_a_dry_run_and_a_path_that_finds_nothing_and_a_megabyte_is_no_drop(rig, web):
    barn = Barn(rig, rig.client, dry_run=True)
    typo = {"stack": "zigbee2mqtt", "topic": "zigbee2mqtt/#", "fields": {"value": "temprature"}}
    rig.configure(motes={"wall": typo})
    rig.start()
    rig.client.publish("zigbee2mqtt/bridge/devices", json.dumps([{"friendly_name": "x" * 1000}] * 1000))
    rig.client.publish("zigbee2mqtt/wall", json.dumps({"temperature": 20, "linkquality": 9}))
    status = web.status(lambda status: barn.send() or "command/down" in json.dumps(status))
    assert not barn.downlinks and not status["dropped"]
    assert status["motes"]["wall"]["troubled"] and "temperature, linkquality" in json.dumps(status)
