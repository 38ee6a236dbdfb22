"""Writes hil/firmware/vectors.json: python -m tests.hil.firmware.vectors

The file pins version 1 of the frame. Add cases freely; a change to an existing one breaks motes in the field.
"""

import json

from ehgw.wire.codec import decode
from ehgw.wire.messages import Command, parse
from tests.hil.firmware.driver import FIRMWARE, Case
from tests.wire.commands import command

PATH = FIRMWARE / "vectors.json"

_WOBBLE = [(index * index * 7919 + 13) % 201 - 100 for index in range(64)]
_ROOM = [21_300 + 35 * wobble for wobble in _WOBBLE]


def _case(readings, exponent=-3, mote="m01", **fields):
    return Case(command(len(readings), **fields).to_json().decode(), mote, exponent, readings)


CASES = {
    "one sample in two bits": _case([22_150], bits=2),
    "one sample, far from the center": _case([579_270], bits=3),
    "a quarter bit a sample": _case(_ROOM[:8], bits=2),
    "two bits a sample": _case(_ROOM[:16]),
    "another mote": _case(_ROOM[:16], mote="north-wall.2"),
    "a slot beyond 32 bits": _case(_ROOM[:16], slot=2**36 + 882),
    "raw bits": _case(_ROOM[:16], bits=131),
    "raw bits in several chunks": _case(_ROOM[:4], bits=120),
    "more bits than 15 digits can use": _case(_ROOM[:4], bits=400),
    "64 samples": _case(_ROOM, bits=128),
    "nearly constant, off center": _case([24_000 + wobble // 10 for wobble in _WOBBLE[:16]]),
    "constant": _case([19_000] * 16),
    "all zero": _case([0] * 4, center=0.0, spread=0.0),
    "an outlier": _case([*_ROOM[:15], -2_147_483_647], bits=64),
    "negative, with exponents": _case(_WOBBLE[:8], -7, center=-2.5e-06, spread=5.8e-06),
    "no prediction": _case(
        [101_325 + wobble for wobble in _WOBBLE[:16]], 0, center=0.0, spread=1e30, bits=64
    ),
    "a center of 17 digits": _case(_ROOM[:16], center=21.299999999999997, spread=2.0999999999999996),
    "a center that dwarfs the readings": _case(_ROOM[:4], center=1e20),
}

_GOOD = command().to_json().decode()
REFUSED_COMMANDS = {
    "empty": "",
    "cut off in a number": _GOOD[:-2],
    "cut off at the end": _GOOD[:-1],
    "text after the end": _GOOD + "x",
    "not an object": f"[{_GOOD}]",
    "a field is missing": _GOOD.replace('"bits":32,', ""),
    "a field is only in a nested object": _GOOD.replace('"bits":32', '"more":{"bits":32}'),
    "a number in quotes": _GOOD.replace("882", '"882"'),
    "a leading zero": _GOOD.replace("882", "0882"),
    "a fraction of a slot": _GOOD.replace("882", "882.5"),
    "a slot of 20 digits": _GOOD.replace("882", "1" * 20),
    "a comma before the end": _GOOD[:-1] + ",}",
    "NaN": _GOOD.replace("21.3", "NaN"),
    "infinity": _GOOD.replace("21.3", "1e999"),
    "no samples": _GOOD.replace('"samples":16', '"samples":0'),
    "too many samples": _GOOD.replace('"samples":16', '"samples":4097'),
    "a budget beyond 32 bits": _GOOD.replace('"bits":32', '"bits":4294967328'),
    "negative power": _GOOD.replace("0.5", "-0.5"),
    "a negative spread": _GOOD.replace("2.1}", "-2.1}"),
}


def _vector(name, case):
    frame = case.python_frame()
    decoded = decode(frame, parse(Command, case.command.encode()), case.mote)
    results = {"values": decoded.values.tolist(), "noise_variance": decoded.noise_variance}
    return {"name": name, **case._asdict(), "frame": frame.hex(), **results}


def _lines(entries):
    return ",\n".join(f"  {json.dumps(entry)}" for entry in entries)


if __name__ == "__main__":
    frames = _lines(_vector(name, case) for name, case in CASES.items())
    refused = _lines({"name": name, "command": text} for name, text in REFUSED_COMMANDS.items())
    PATH.write_text(f'{{"format": 1,\n "frames": [\n{frames}\n ],\n "refused": [\n{refused}\n ]}}\n')
