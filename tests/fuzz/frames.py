"""Fuzz the codec: python -m tests.fuzz.frames -max_total_time=180"""

import struct

import numpy as np

from ehgw.wire.codec import decode, encode, min_bits
from ehgw.wire.codec.frame import prefix
from ehgw.wire.messages import MAX_MAGNITUDE, MessageError
from tests.fuzz.engine import fuzz
from tests.wire.commands import command

_SETTINGS = struct.Struct("<BBHdd")


def check(data):
    """The first bytes choose a command. The rest is read as a frame, as a frame's stream, and as readings."""
    mode, samples, extra_bits, center, spread = _SETTINGS.unpack_from(data.ljust(_SETTINGS.size, b"\0"))
    if not (np.isfinite(center) and np.isfinite(spread)):
        return
    samples = 4096 if samples == 255 else samples % 32 + 1
    asked = command(samples, min_bits(samples) + extra_bits, center, spread)
    rest = data[_SETTINGS.size :]
    _check_decoding(rest, asked)
    _check_decoding(prefix(asked.slot, mode & 1) + rest, asked)
    readings = [value for (value,) in struct.iter_unpack("<f", rest[: len(rest) // 4 * 4])]
    if mode & 2 and readings and all(abs(value) <= MAX_MAGNITUDE for value in [*readings, center]):
        _check_round_trip(
            readings, command(len(readings), min_bits(len(readings)) + extra_bits, center, spread)
        )


def _check_decoding(frame, asked):
    try:
        decoded = decode(frame, asked, "m01")
    except MessageError:
        return
    assert decoded.values.shape == (asked.samples,)
    assert np.isfinite(decoded.values**2).all()
    assert 0 < decoded.noise_variance < np.inf


def _check_round_trip(readings, asked):
    frame = encode(readings, asked, "m01")
    decoded = decode(frame, asked, "m01")
    assert len(frame) * 8 <= 64 + asked.bits
    assert np.abs(decoded.values - readings).max() <= 1.01 * np.sqrt(3 * decoded.noise_variance)


if __name__ == "__main__":
    fuzz(check)
