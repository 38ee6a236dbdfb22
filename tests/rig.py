"""A real broker, the real daemon as a process, and one client that speaks for every mote."""

import json
import queue
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ehgw.files.config import Mqtt
from ehgw.service.broker.mqtt import make_client
from ehgw.service.state.history import read_slots
from ehgw_hil.broker import Broker
from tests.forked import Forked

PATIENCE_S = 60
MOTES = ["m0", "m1", "m2", "m3"]
MODEL = {
    "format": 1,
    "motes": MOTES,
    "mean": [20.0, 21.0, 22.0, 23.0],
    "coefficients": [[1, 0], [0, 1], [0.6, 0.8], [0.8, -0.6]],
    "source_covariance": [[4, 0], [0, 1]],
    "noise_variance": 0.01,
}


def toml(settings, prefix=""):
    """Nested dictionaries as TOML. None leaves a key out."""
    lines = [f"{key} = {json.dumps(v)}" for key, v in settings.items() if not isinstance(v, dict | None)]
    for key, table in settings.items():
        if isinstance(table, dict):
            lines += [f"[{prefix}{key}]", toml(table, f"{prefix}{key}.")]
    return "\n".join(lines) + "\n"


def merged(base, changes):
    tables = {
        k: base[k] | v for k, v in changes.items() if isinstance(v, dict) and isinstance(base.get(k), dict)
    }
    return base | changes | tables


def ehgw(*words, **options):
    """Run a command to its end. With `options` for `subprocess.run`, in an interpreter of its own."""
    call = [sys.executable, "-m", "ehgw", *map(str, words)]
    if options:
        return subprocess.run(
            call, capture_output=True, text=True, timeout=PATIENCE_S * 2, check=False, **options
        )
    with tempfile.TemporaryDirectory() as folder:
        stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
        process = Forked(call[1:], stdout, stderr)
        try:
            status = process.wait(PATIENCE_S * 2)
        finally:
            process.kill()
        return subprocess.CompletedProcess(call, status, stdout.read_text(), stderr.read_text())


def patched(*statements):
    """A `launcher` for a daemon in which these have run first."""
    start = "import sys, time; from ehgw.service.system import signals; signals.hold()"
    return "-c", "\n".join([start, *statements, "from ehgw.cli.main import main; sys.exit(main())"])


def packet(topic, payload, flags=0, packet_id=b""):
    """A short MQTT PUBLISH."""
    body = len(topic).to_bytes(2) + topic.encode() + packet_id + payload
    assert len(body) < 128
    return bytes([0x30 | flags, len(body)]) + body


def wait_for(condition, what="the condition", patience_s=PATIENCE_S):
    """For what announces itself by no message. Returns the condition's value."""
    until = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < until, f"waited in vain for {what}"
        time.sleep(0.02)
    return value


class Rig(ExitStack):
    """Site `test`: four motes on the paper's model, two channels, slots of 0.2 s. See `configure`."""

    def __init__(self, folder, broker_settings="", login=None):
        super().__init__()
        self.folder, self.config, self.state = folder, folder / "ehgw.toml", folder / "state"
        self.broker = self.enter_context(Broker(folder / "broker", settings=broker_settings))
        self.daemon, self.seq = None, 0
        self.commands, self.estimates, self.statuses = defaultdict(dict), [], []
        self.settings = {
            "site": "test",
            "model": "model.json",
            "state_dir": "state",
            "mqtt": {"host": "127.0.0.1", "port": self.broker.port},
            "schedule": {"slot_s": 0.2, "channels": 2, "samples_per_slot": 1, "strategy": "ss-eh"},
            "mote_defaults": {"channel_gain": 1e6, "max_power_w": 1.0},
        }
        (folder / "model.json").write_text(json.dumps(MODEL))
        self.configure()
        self.inbox = queue.Queue()
        self.client = self.connect(login or {})

    def connect(self, login):
        client, subscribed = make_client(Mqtt(**login), self.folder), queue.Queue()
        topics = [
            (f"ehgw/test/{topic}", 0) for topic in ("status", "estimate", "mote/+/command", "mote/+/sync")
        ]
        client.on_connect = lambda *_: client.subscribe(topics)
        client.on_subscribe = lambda *_: subscribed.put(True)
        client.on_message = lambda _client, _data, message: self.inbox.put(message)
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", self.broker.port)
        client.loop_start()
        self.callback(client.loop_stop)
        self.callback(client.disconnect)
        subscribed.get(timeout=PATIENCE_S)
        return client

    def raw_client(self):
        """A connection that writes packets as they are, and faster than paho can."""
        connection = self.enter_context(socket.create_connection(("127.0.0.1", self.broker.port)))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(b"\x10\x0f\x00\x04MQTT\x04\x02\x00\x00\x00\x03raw")
        assert connection.recv(4) == b"\x20\x02\x00\x00"
        return connection

    @contextmanager
    def flooding(self, mote):
        """The mote reports about 50,000 times a second."""
        connection, enough = self.raw_client(), threading.Event()

        def flood():
            while not enough.wait(0.02):
                connection.sendall(packet(f"ehgw/test/mote/{mote}/energy", b'{"stored_j":0}') * 1000)

        (thread := threading.Thread(target=flood)).start()
        try:
            yield
        finally:
            enough.set()
            thread.join()

    def configure(self, **changes):
        """Tables are merged into the present ones."""
        self.settings = merged(self.settings, changes)
        self.config.write_text(toml(self.settings))

    def spawn(self, env=None, launcher=("-m", "ehgw")):
        call = [*launcher, "run", "--config", self.config]
        self.daemon = Forked(call, self.folder / "daemon.out", self.folder / "daemon.log", env)
        self.callback(self.daemon.wait)
        self.callback(self.daemon.kill)
        return self.daemon

    def start(self, **options):
        self.spawn(**options)
        self.await_status("online")

    def stop(self, how=signal.SIGTERM):
        self.daemon.send_signal(how)
        self.await_status("offline")
        return self.daemon.wait(PATIENCE_S)

    def log(self, event=None):
        text = (self.folder / "daemon.log").read_text()
        lines = [json.loads(line) for line in text.splitlines(keepends=True) if line.endswith("\n")]
        return [line for line in lines if event in (None, line["event"])]

    def history(self):
        """The slots committed so far."""
        return list(read_slots(self.state))

    def catch_up(self):
        """Take in all that the broker has for us so far."""
        self.client.publish("ehgw/test/mote/rig/sync", "{}")
        self.next_message("sync")

    def send(self, mote, kind, payload, **options):
        body = payload if isinstance(payload, bytes) else json.dumps(payload)
        return self.client.publish(f"ehgw/test/mote/{mote}/{kind}", body, **options)

    def report(self, mote, stored_j=100.0, **fields):
        self.seq += 1
        self.send(mote, "energy", {"stored_j": stored_j, "boot": 1, "seq": self.seq} | fields)

    def uplink(self, mote, value, **fields):
        self.seq += 1
        self.send(mote, "uplink", {"value": value, "boot": 1, "seq": self.seq} | fields)

    def obey(self, mote, command, value=21.0):
        self.send(mote, "samples", {"slot": command["slot"], "values": [value] * command["samples"]})
        self.report(mote, last_slot=command["slot"])

    def next_message(self, kind, on_command=None):
        """The next payload on a topic that ends in `kind`. Commands and estimates on the way are noted."""
        until = time.monotonic() + PATIENCE_S
        while True:
            try:
                message = self.inbox.get(timeout=max(until - time.monotonic(), 0))
            except queue.Empty:
                message = None
            assert message and time.monotonic() < until, (
                f"no {kind} came:\n{(self.folder / 'daemon.log').read_text()}"
            )
            *_, mote, found = message.topic.split("/")
            body = message.payload.decode() if found == "status" else json.loads(message.payload)
            if found == "status":
                self.statuses.append(body)
            if found == "estimate":
                self.estimates.append(body)
            if found == "command":
                self.commands[body["slot"]][mote] = body
                if on_command:
                    on_command(mote, body)
            if found == kind:
                return body

    def await_status(self, word):
        while self.next_message("status") != word:
            pass

    def estimate(self, on_command=None, until=lambda estimate: True):
        """The next estimate for which `until` holds. Motes obey, unless `on_command` does otherwise."""
        give_up = time.monotonic() + PATIENCE_S
        while not until(estimate := self.next_message("estimate", on_command or self.obey)):
            assert time.monotonic() < give_up, f"no such estimate came; the last was {estimate}"
        return estimate

    def get_going(self, motes=MOTES):
        """Give the motes energy, and return the first estimate that used some."""
        for mote in motes:
            self.report(mote)
        return self.estimate(until=lambda estimate: estimate["used"])
