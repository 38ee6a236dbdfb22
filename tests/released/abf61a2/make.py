"""Made the files beside it, from synthetic readings. It runs only on release abf61a2: never remake them.

    PYTHONPATH=<a checkout of abf61a2> python make.py

Each site is driven by the daemon's own `Driver`, on a clock that jumps to whatever is due next.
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
from ehgw.service.display.board import Board
from ehgw.wire import codec
from ehgw.wire.messages import Command

HERE = Path(__file__).parent
MOTES = ["m1", "m2", "m3", "m4", "-m5"]
SITES = {
    "fitted": ("fitted.json", "ss-eh-plus", 1),
    "memoryless": ("memoryless.json", "ss-eh-plus", 1),
    "unfitted": (None, "ss-eh-plus", 2),
    "paper": ("memoryless.json", "ss-eh", 4),
}
CONFIG = """site = "{name}"
mote_ids = {motes}
{model}unit = "°C"
state_dir = "state"

[mqtt]
host = "127.0.0.1"
port = 1883

[schedule]
slot_s = {slot_s}
channels = 2
samples_per_slot = {samples}
strategy = "{strategy}"

[mote_defaults]
channel_gain = 1e8
max_power_w = 1e-3
overhead_j = 0.01
capacity_j = 5.0
valid_min = -40.0
valid_max = 85.0

[motes.m2]
capacitance_f = 1.0
cutoff_v = 2.0
position = [0.0, 4.5]

[history]
max_mb = 10

[recording]
max_mb = 10
"""
EPOCH_S = 1_750_000_200.0
rng = np.random.default_rng(0)
now_s = 0.0


def reading(mote, at_s):
    i, turn = MOTES.index(mote), 2 * np.pi * at_s
    shared = 3 * np.sin(turn / 86_400 + 0.1 * i) + (i - 2) * 0.4 * np.sin(turn / 19_000)
    return round(float(18 + i + shared + rng.normal(0, 0.05)), 3)


def ehgw(*words):
    return subprocess.run([sys.executable, "-m", "ehgw", *words], check=True, stdout=subprocess.PIPE).stdout


def make_models(scratch):
    rows = [[EPOCH_S + at_s, *(reading(m, at_s) for m in MOTES)] for at_s in range(-3 * 86_400, 0, 600)]
    history = scratch / "history.csv"
    history.write_text("\n".join(",".join(map(str, row)) for row in [["time", *MOTES], *rows]))
    ehgw("fit", history, "-o", HERE / "fitted.json")
    ehgw("fit", history, "-o", HERE / "memoryless.json", "--components", "2")


def make_frames():
    frames = []
    for slot, (samples, bits, offset) in enumerate([(1, 12, 0), (4, 40, 0), (16, 32, 0), (16, 128, 50)]):
        command = Command(
            slot=2**33 + slot,
            channel=0,
            power_w=0.5,
            bits=bits,
            samples=samples,
            sample_interval_s=0.04,
            deadline_s=0.8,
            center=21.3,
            spread=2.1,
        )
        values = rng.normal(21.3 + offset, 2.1, samples).round(3).tolist()
        frame = codec.encode(values, command, "m1")
        decoded, noise_variance = codec.decode(frame, command, "m1")
        given = {"mote": "m1", "command": command.model_dump(), "values": values, "frame": frame.hex()}
        frames.append(given | {"decoded": decoded.tolist(), "noise_variance": noise_variance})
    (HERE / "frames.jsonl").write_text("".join(json.dumps(frame) + "\n" for frame in frames))


def run(folder, name, slots, motes=MOTES, slot_s=600.0):
    """One run of the daemon, to a clean stop. A tenth of the answers are lost."""
    global now_s
    model, strategy, samples = SITES[name]
    model = f'model = "../{model}"\n' if model else ""
    keys = {"name": name, "model": model, "slot_s": slot_s, "samples": samples, "strategy": strategy}
    (folder / "ehgw.toml").write_text(CONFIG.format(motes=json.dumps(motes), **keys))
    (folder / "state" / "recording.jsonl").unlink(missing_ok=True)
    driver = driver_module.Driver(load_config(folder / "ehgw.toml"), folder / "state", Board(folder))

    def report(mote, **fields):
        energy = {"stored_j": round(rng.uniform(1, 2), 3), "boot": 1, "seq": int(now_s)} | fields
        driver.receive(f"ehgw/{name}/mote/{mote}/energy", json.dumps(energy).encode())

    while driver.slots < slots:
        now_s = max(now_s, driver.next_due_s)
        for message in driver.tick(True):
            *_, mote, kind = message.topic.split("/")
            if kind == "command" and rng.random() > 0.1:
                command = Command.model_validate_json(message.payload)
                values = [reading(mote, now_s + k * command.sample_interval_s) for k in range(samples)]
                answer = json.dumps({"slot": command.slot, "values": values}).encode()
                if name == "paper" and command.bits >= codec.min_bits(samples):
                    answer = codec.encode(values, command, mote)
                driver.receive(f"ehgw/{name}/mote/{mote}/samples", answer)
                report(mote, last_slot=command.slot)
        now_s += min(1.0, slot_s / 100)
        if driver.slots > 1:  # so the first slot rests on the stored ledger alone
            report(motes[driver.slots % len(motes)])
    driver.finish_slot()
    driver.close(cleanly=True)
    now_s += 900


def make_site(scratch, name):
    global now_s
    now_s, folder, out = 0.0, scratch / name, HERE / name
    (folder / "state").mkdir(parents=True)
    (out / "state").mkdir(parents=True)
    run(folder, name, 3, MOTES[:4], slot_s=1.0)  # leaves a second list of motes, and slots past the clock's
    run(folder, name, 60)
    shutil.copy(folder / "state" / "ehgw.db", out / "state")
    shutil.copy(folder / "ehgw.toml", out)
    (out / "export.csv").write_bytes(ehgw("export", "--state-dir", folder / "state"))
    (out / "samples.csv").write_bytes(ehgw("export", "--state-dir", folder / "state", "--samples"))
    run(folder, name, 8)
    shutil.copy(folder / "state" / "recording.jsonl", out)
    (out / "replay.jsonl").write_bytes(ehgw("replay", out / "recording.jsonl"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make_models(Path(scratch))
        make_frames()
        for model in HERE.glob("*.json"):
            shutil.copy(model, scratch)
        time.time, time.monotonic = lambda: EPOCH_S + now_s, lambda: now_s
        driver_module.machine_boot = lambda: "first-boot"
        for name in SITES:
            make_site(Path(scratch), name)
