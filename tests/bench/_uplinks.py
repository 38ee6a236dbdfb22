"""A large site with no model, whose motes send when they like, against the real daemon and Mosquitto."""

import json
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ehgw_hil.processes import Child, free_port
from tests.rig import Rig, packet

MOTES, SLOT_S, PER_SECOND = 10_000, 2.0, 1000
BURST = 10
"""Uplinks that are written together, as the sender cannot sleep for less."""
WARM_UP_SLOTS = 10

PARSING_SUBSCRIBER = """
import json, sys
import paho.mqtt.client as mqtt
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe("ehgw/test/mote/+/uplink")
client.on_message = lambda client, data, message: (message.topic, json.loads(message.payload))
client.connect("127.0.0.1", int(sys.argv[1]))
client.loop_forever()
"""


@dataclass
class UplinkLoad:
    slots: int
    missed_slots: int
    daemon_ms: float
    """CPU a slot, as is the next."""
    subscriber_ms: float
    resident_mb: float
    error_to_hold: float
    """RMSE over that of holding the last value, on motes that have been heard."""


def field(slots, rng):
    """(slots, MOTES): each mote's own level and random walk, and one walk that all share."""
    own, shared = (rng.normal(0, 0.05, (slots, width)).cumsum(axis=0) for width in (MOTES, 1))
    return rng.normal(21, 3, MOTES) + own + shared


def measure_uplinks(slots, launcher=("-P", "-m", "ehgw")):
    rng, ids = np.random.default_rng(0), [f"m{i:04}" for i in range(MOTES)]
    truth, total = field(WARM_UP_SLOTS + slots, rng), WARM_UP_SLOTS + slots
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig, ExitStack() as stack:
        rig.configure(
            model=None,
            mote_ids=ids,
            mote_defaults={"control": "none"},
            http={"listen": f"127.0.0.1:{free_port()}"},
        )
        rig.configure(schedule={"slot_s": SLOT_S, "strategy": None, "channels": None})
        calls = [*launcher, "run", str(rig.config)], ["-c", PARSING_SUBSCRIBER, str(rig.broker.port)]
        children = [Child([sys.executable, *call], rig.folder / "daemon.log") for call in calls]
        for child in children:
            stack.callback(child.stop)
        rig.await_status("online")
        radio, first_slot = rig.raw_client(), int(time.time() / SLOT_S) + 2
        held, last, seq = [], np.full(MOTES, np.nan), np.zeros(MOTES, int)
        for turn, row in enumerate(truth):
            if turn == WARM_UP_SLOTS:
                before_s = [child.cpu_s() for child in children]
            senders = rng.choice(MOTES, round(PER_SECOND * SLOT_S), replace=False)
            last[senders], seq[senders] = row[senders].round(3), seq[senders] + 1
            held.append(last.copy())
            bodies = ({"value": last[i], "stored_j": 1.25, "boot": 1, "seq": int(seq[i])} for i in senders)
            packets = [
                packet(f"ehgw/test/mote/{ids[i]}/uplink", json.dumps(body).encode())
                for i, body in zip(senders, bodies, strict=True)
            ]
            _send_evenly(radio, packets, (first_slot + turn - 1) * SLOT_S)
        cpu_ms = [1000 * (child.cpu_s() - s) / slots for child, s in zip(children, before_s, strict=True)]
        rig.estimate(until=lambda estimate: estimate["slot"] >= first_slot + total - 1)
        resident_mb = children[0].peak_resident_mb()

    by_turn = {estimate["slot"] - first_slot: estimate["readings"] for estimate in rig.estimates}
    scored = [turn for turn in range(WARM_UP_SLOTS, total) if turn in by_turn]
    ours = np.array([[by_turn[turn][mote]["value"] for mote in ids] for turn in scored]) - truth[scored]
    holding = np.array(held)[scored] - truth[scored]
    ratio = np.sqrt(np.mean(ours[np.isfinite(holding)] ** 2) / np.nanmean(holding**2))
    return UplinkLoad(slots, len(set(range(total)) - by_turn.keys()), *cpu_ms, resident_mb, ratio)


def _send_evenly(radio, packets, start_unix_s):
    """Over one slot, but for its edges, so that the slot that each counts for is known."""
    for first in range(0, len(packets), BURST):
        time.sleep(max(start_unix_s + SLOT_S * (0.02 + 0.95 * first / len(packets)) - time.time(), 0))
        radio.sendall(b"".join(packets[first : first + BURST]))
