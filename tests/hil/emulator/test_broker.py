import queue
import subprocess
import sys

import paho.mqtt.client as mqtt
import psutil
import pytest

from ehgw.errors import EhgwError
from ehgw_hil.broker import Broker
from tests import needs
from tests.hil.emulator.waiting import assert_ends


def round_trip(port):
    heard = queue.Queue()
    client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe("echo")
    client.on_subscribe = lambda *_: client.publish("echo", b"hello")
    client.on_message = lambda _client, _data, message: heard.put(message.payload)
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        return heard.get(timeout=30)
    finally:
        client.disconnect()
        client.loop_stop()


@pytest.mark.parametrize("embedded", [pytest.param(False, marks=needs.mosquitto), True])
def test_a_broker_carries_messages_restarts_on_its_port_and_leaves_no_process(tmp_path, embedded):
    with Broker(tmp_path, embedded=embedded) as broker:
        first = psutil.Process(broker.pid)
        assert round_trip(broker.port) == b"hello"
        broker.stop()
        broker.start()
        second = psutil.Process(broker.pid)
        assert round_trip(broker.port) == b"hello"
    assert not first.is_running()
    assert not second.is_running()


@needs.mosquitto
def test_a_broker_that_cannot_start_says_why(tmp_path):
    with pytest.raises(EhgwError, match="no_such_setting"):
        Broker(tmp_path, settings="no_such_setting 1").start()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a child to its parent")
def test_a_broker_dies_with_a_parent_that_is_killed(tmp_path):
    script = "import sys; from ehgw_hil.broker import Broker\n"
    script += "with Broker(sys.argv[1]) as broker: print(broker.pid, flush=True); sys.stdin.read()"
    call = [sys.executable, "-c", script, str(tmp_path)]
    with subprocess.Popen(call, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        broker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    assert_ends(broker)
