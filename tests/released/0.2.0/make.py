"""Made the files beside it, from synthetic readings. Once 0.2.0 is released, never remake them.

    python tests/released/0.2.0/make.py

The site has two quantities and every kind of mote. It is driven by the daemon's own `Driver`, on a clock
that jumps to whatever is due next.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ehgw.files.config import load_config
from ehgw.service import driver as driver_module
from ehgw.service.broker.connection import BrokerMessage
from ehgw.service.http.board import Board

HERE = Path(__file__).parent
CONFIG = """site = "mixed"
mote_ids = ["asked", "ruled", "free"]
state_dir = "state"
refit = false

[mqtt]
port = 1883

[schedule]
slot_s = 600
channels = 1
uplinks_per_hour = 6

[quantities.temperature]
unit = "°C"
[quantities.humidity]
unit = "%"

[mote_defaults]
channel_gain = 1e8
max_power_w = 1e-3
overhead_j = 0.01

[motes.ruled]
control = "rule"
[motes.free]
control = "none"
[motes.barn]
stack = "tasmota"
topic = "tele/barn/SENSOR"
fields = { temperature = "t" }
control = "interval"

[recording]
"""
EPOCH_S = 1_750_000_200.0
rng = np.random.default_rng(0)
now_s = 0.0


def reading(level):
    return round(float(level + 3 * np.sin(2 * np.pi * now_s / 86_400) + rng.normal(0, 0.05)), 3)


def ehgw(*words):
    return subprocess.run([sys.executable, "-m", "ehgw", *words], check=True, stdout=subprocess.PIPE).stdout


def run(folder, slots):
    """One run of the daemon, to a clean stop."""
    global now_s
    (folder / "state" / "recording.jsonl").unlink(missing_ok=True)
    driver, rule = driver_module.Driver(load_config(folder / "ehgw.toml"), folder / "state", Board(folder)), 0

    def send(topic, body):
        driver.receive(BrokerMessage(topic, json.dumps(body).encode()))

    while driver.slots < slots:
        now_s = max(now_s, driver.gateway.next_due_s)
        for message in driver.tick(True):
            if message.topic.endswith("/command"):
                values = {"temperature": [reading(18)], "humidity": [reading(60)]}
                send(
                    "ehgw/mixed/mote/asked/samples",
                    {"slot": json.loads(message.payload)["slot"], "values": values},
                )
            elif message.topic.endswith("/rule"):
                rule = json.loads(message.payload)["id"]
        now_s += 300
        energy = {"stored_j": 2.0, "boot": 1, "seq": int(now_s)}
        send("ehgw/mixed/mote/asked/energy", energy)
        send("tele/barn/SENSOR", {"t": reading(15)})
        if driver.slots % 2:
            value = {"temperature": reading(20), "humidity": reading(50)}
            send("ehgw/mixed/mote/ruled/uplink", energy | {"value": value, "rule": rule})
        else:
            earlier = [{"age_s": 600, "value": {"humidity": reading(70)}}]
            send("ehgw/mixed/mote/free/uplink", {"value": {"temperature": reading(22)}, "earlier": earlier})
    driver.finish_slot()
    driver.close(cleanly=True)
    now_s += 900


if __name__ == "__main__":
    time.time, time.monotonic = lambda: EPOCH_S + now_s, lambda: now_s
    driver_module.machine_boot = lambda: "first-boot"
    with tempfile.TemporaryDirectory() as scratch:
        (config := Path(scratch, "ehgw.toml")).write_text(CONFIG)
        (state := Path(scratch, "state")).mkdir()
        run(config.parent, 30)
        ehgw("backup", HERE / "backup.zip", "--config", config)
        (HERE / "export.csv").write_bytes(ehgw("export", config))
        (HERE / "samples.csv").write_bytes(ehgw("export", config, "--samples"))
        run(config.parent, 6)
        shutil.copy(state / "recording.jsonl", HERE)
        (HERE / "replay.jsonl").write_bytes(ehgw("replay", HERE / "recording.jsonl"))
