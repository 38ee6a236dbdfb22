"""What routing costs at 10 devices and at 10,000, and two real LoRaWAN logs: python -m tests.bench.devices"""

import sys
import time

import numpy as np

from ehgw.devices.reading.settings import READING
from tests import needs
from tests.devices.messages import BARN, CHIRPSTACK, EUI, UNIX_S, Ear, chirpstack, encoded
from tests.devices.real_logs import LOGS, replay

MESSAGES, ROUNDS = 10_000, 7
WARM_UP = READING.remembered
"""Rounds until each of 10,000 devices has as many messages to compare with as each of ten."""
RATIO_TARGET = 1.5
"""Ten devices stay in the processor's cache, and 10,000 do not."""


def own_topic(number, count):
    topic = CHIRPSTACK.replace(EUI, f"{number:016x}")
    return BARN | {"topic": topic}, topic, chirpstack({"t": count}, count)


def any_receiver(number, count):
    mote = {"stack": "theengs", "topic": f"home/+/BTtoMQTT/{number:012X}", "fields": {"value": "tempc"}}
    return mote, mote["topic"].replace("+", "pi"), {"tempc": count, "batt": 90}


def shared_topic(number, count):
    match = {"model": "Nexus-TH", "id": number}
    mote = {"stack": "rtl_433", "topic": "rtl_433/+/events", "match": match, "fields": {"value": "t"}}
    return mote, "rtl_433/pi/events", match | {"t": count}


def costs_us(shape, devices):
    """The CPU time of a message, round after round."""
    reader = Ear({f"d{number}": shape(number, 0)[0] for number in range(devices)}).reader
    for start in range(0, (WARM_UP + ROUNDS) * MESSAGES, MESSAGES):
        messages = [shape(n % devices, n // devices)[1:] for n in range(start, start + MESSAGES)]
        messages = [(topic, encoded(payload)) for topic, payload in messages]
        began_s = time.process_time()
        read = sum(len(reader.read(topic, payload, False, start, UNIX_S)) for topic, payload in messages)
        assert read == MESSAGES
        yield 1e6 * (time.process_time() - began_s) / MESSAGES


def routing():
    met = True
    for shape in own_topic, any_receiver, shared_topic:
        in_turn = list(
            zip(costs_us(shape, 10), costs_us(shape, 10_000), strict=True)
        )  # so both meet one load
        few, many = np.median(in_turn[WARM_UP:], axis=0)
        met &= many / few <= RATIO_TARGET
        print(
            f"{shape.__name__:13} {few:3.0f} µs at 10 devices, {many:3.0f} at 10,000: {many / few:.2f} times"
        )
    print(f"target: at most {RATIO_TARGET} times")
    return met


def logs():
    if not needs.SHARED.is_dir():
        print(needs.NO_SHARED)
        return False
    met = True
    for name in LOGS:
        log = replay(name)
        met &= log.heard == log.frames and log.dropped == len(log.rows) - len(log.frames)
        print(
            f"{name}: {len(log.rows)} messages, {len(log.frames)} frames, {log.lost} lost, "
            f"{log.restarts} restarts; {len(log.heard)} heard, {log.dropped} dropped as copies"
        )
    print("target: every frame is heard, and no copy")
    return met


if __name__ == "__main__":
    sys.exit(0 if all([routing(), logs()]) else 1)
