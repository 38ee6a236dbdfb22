"""Builds the C library's programs, and talks to its test driver."""

import subprocess
from typing import NamedTuple

import pytest

from ehgw.wire.codec import encode_readings
from ehgw.wire.messages import Command, parse
from tests import needs

FIRMWARE = needs.ROOT / "hil" / "firmware"
REFUSED = "refused"

compiler = needs.programs("make", "cc")


def _compiles(program, header):
    source = f"#include <{header}>".encode()
    call = [program, "-E", "-"]
    return needs.find(program) and not subprocess.run(call, input=source, capture_output=True).returncode


libmosquitto = pytest.mark.skipif(not _compiles("cc", "mosquitto.h"), reason="libmosquitto is not installed")
newlib = pytest.mark.skipif(not _compiles("arm-none-eabi-gcc", "stdio.h"), reason="newlib is not installed")


def make(folder, target):
    done = subprocess.run(
        ["make", "-sC", FIRMWARE, f"BUILD={folder}", target], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build(folder, program):
    make(folder, folder / program)
    return folder / program


def ask(call, requests):
    """Each request is a verb and its arguments, as hil/firmware/test/driver.c lists them."""
    lines = "".join(" ".join(map(_spelt, request)) + "\n" for request in requests)
    done = subprocess.run(call, input=lines, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    answers = done.stdout.splitlines()
    assert len(answers) == len(requests)
    return answers


def _spelt(argument):
    return " ".join(map(str, [len(argument), *argument])) if isinstance(argument, bytes) else str(argument)


class Case(NamedTuple):
    """What an encoder is given."""

    command: str
    mote: str
    exponent: int
    readings: list[int]

    def request(self, capacity=None):
        capacity = 16 + 7 * len(self.readings) if capacity is None else capacity
        return ("frame", self.command.encode(), capacity, self.mote, self.exponent, *self.readings)

    def python_frame(self):
        return encode_readings(self.readings, self.exponent, parse(Command, self.command.encode()), self.mote)
