"""The mote's side. Past `encode` it uses integers only; hil/firmware/src/frame.c is its twin."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.wire.codec import frame
from ehgw.wire.codec.ladder import DECADE, OCTAVE, OCTAVE_256THS, as_decimal, order, rung_above, shifted, size
from ehgw.wire.codec.quantiser import (
    CELLS,
    DITHER_BITS,
    PROBABILITY_BITS,
    Quantiser,
    dithers,
    quantiser_for,
)
from ehgw.wire.codec.rangecoder import Writer, number_bits
from ehgw.wire.messages import Command

_DIGITS = 15  # all that a double holds exactly, and 4,096 such numbers sum within 64 bits
_LOWEST_ORDER = -45
_TOP_RUNG = 15 * DECADE  # sizes below it fit 60 bits
_MAX_OFFSET_BITS = 30

# Following the data's every whim would tell the gateway more than a noise variance can say: a fine step
# would mean small samples. So the command's scale stands unless a fit saves a whole byte.
_WORTHWHILE_BITS = 8


class _Attempt(NamedTuple):
    scale_rung: int
    quantiser: Quantiser
    fitted: bool = False
    grains: int = 0
    offset: int = 0

    @property
    def step_rung(self) -> int:
        return self.scale_rung + self.quantiser.step_rungs


def encode(values: Floats | Sequence[float], command: Command, mote: str) -> bytes:
    """The frame for these readings, which are first rounded to 15 digits of the largest."""
    floats: list[float] = np.asarray(values, dtype=float).tolist()
    if not all(map(math.isfinite, floats)):
        raise ValueError("a frame holds finite numbers only")
    exponent = order(*as_decimal(max(map(abs, floats), default=0.0)), _LOWEST_ORDER) - _DIGITS
    factor = 10.0**-exponent
    return encode_readings([round(value * factor) for value in floats], exponent, command, mote)


def encode_readings(readings: Sequence[int], exponent: int, command: Command, mote: str) -> bytes:
    """The frame for the values readings · 10^exponent. Raises `ValueError` if the command allows none."""
    if len(readings) != command.samples or not readings:
        raise ValueError(f"{len(readings)} readings, and the command asks for {command.samples}")
    if command.bits < frame.min_bits(command.samples):
        raise ValueError(f"{command.bits} bits are too few for {command.samples} samples")
    center, center_exponent = as_decimal(command.center)
    highest = order(max(map(abs, readings)), exponent, order(center, center_exponent, _LOWEST_ORDER))
    unit = highest - _DIGITS
    center = shifted(center, center_exponent - unit)
    if exponent != unit:
        readings = [shifted(reading, exponent - unit) for reading in readings]
    deviations = [reading - center for reading in readings]
    noise = dithers(mote, command.slot, command.samples)
    for attempt in _attempts(deviations, frame.spread_rung(command) - unit * DECADE, command):
        stream = _stream(deviations, noise, attempt)
        if stream and frame.PREFIX_BYTES + len(stream) <= frame.max_bytes(command.bits):
            return frame.prefix(command.slot, attempt.fitted) + stream
    raise ValueError(f"no step fits these readings into {command.bits} bits")


def _attempts(deviations: list[int], spread_rung: int, command: Command) -> Iterator[_Attempt]:
    """What to try, in order. Each step is chosen without a look at the dither, which keeps its noise fair."""
    expected = _Attempt(spread_rung, quantiser_for(command.bits, command.samples))
    mean = sum(deviations) // len(deviations)
    lowest_rung = max(_scale_rung(deviations, mean), frame.OFFSET_RUNGS, -expected.quantiser.step_rungs)
    fit = _fit(mean, lowest_rung, spread_rung, command)
    saved_rungs = (expected.step_rung - fit.step_rung) * command.samples
    offset_bits = number_bits(fit.offset) - number_bits(0)
    if 0 <= expected.step_rung < _TOP_RUNG and saved_rungs <= (_WORTHWHILE_BITS + offset_bits) * OCTAVE:
        yield expected
    stride = 0
    while fit.step_rung < _TOP_RUNG:
        yield fit
        stride += frame.grain(command)
        if fit.scale_rung + stride >= _TOP_RUNG:
            return
        fit = _fit(mean, fit.scale_rung + stride, spread_rung, command)


def _scale_rung(deviations: list[int], mean: int) -> int:
    """The standard deviation, or an eighth of the farthest distance if that is more: the cells end there."""
    samples, above, below = len(deviations), max(deviations) - mean, min(deviations) - mean
    dropped_bits = max(0, max(above, ~below).bit_length() - 9)  # so that 4,096 squares sum within 31 bits
    squares = sum([((deviation - mean) >> dropped_bits) ** 2 for deviation in deviations])
    largest = max(above >> dropped_bits, -(below >> dropped_bits)) ** 2
    variance_rungs = rung_above(max(squares, largest * samples >> 6)) - rung_above(1000 * samples)
    # Halving the rungs takes the root. The rest moves from a ratio to a size, and rounds up.
    return (variance_rungs >> 1) + 1 - 3 * DECADE // 2 + (dropped_bits * OCTAVE_256THS >> 8)


def _fit(mean: int, lowest_rung: int, spread_rung: int, command: Command) -> _Attempt:
    """The finest scale from `lowest_rung` up at which the offset leaves room for the samples."""
    grain = frame.grain(command)
    while True:
        grains = -((spread_rung - lowest_rung) // grain)
        scale_rung = spread_rung + grains * grain
        unit = size(scale_rung - frame.OFFSET_RUNGS)
        offset = (mean + unit // 2) // unit
        offset_bits = number_bits(offset) - number_bits(0)
        lacking_bits = frame.min_bits(command.samples) - frame.spare_bits(command, grains, offset)
        excess_bits = min(offset_bits, max(lacking_bits, offset_bits - _MAX_OFFSET_BITS))
        if excess_bits <= 0:
            return _Attempt(scale_rung, frame.fitted_quantiser(command, grains, offset), True, grains, offset)
        # Half the way at a time, since a scale nearer the spread frees bits too.
        lowest_rung = scale_rung + excess_bits * (OCTAVE // 2)


def _stream(deviations: list[int], noise: list[int], attempt: _Attempt) -> bytes | None:
    """The coded samples, or None if one lies beyond the cells."""
    writer = Writer()
    origin = 0
    if attempt.fitted:
        writer.put_number(attempt.grains)
        writer.put_number(attempt.offset)
        origin = attempt.offset * size(attempt.scale_rung - frame.OFFSET_RUNGS)
    step = size(attempt.step_rung)
    interval, raw_bits = attempt.quantiser.interval, attempt.quantiser.raw_bits
    for deviation, dither in zip(deviations, noise, strict=True):
        index = (deviation - origin + (step * dither >> DITHER_BITS)) // step
        cell = index >> raw_bits
        if not -CELLS <= cell < CELLS:
            return None
        start, count = interval(cell, dither)
        writer.put(start, count, PROBABILITY_BITS)
        if raw_bits:
            writer.put_bits(index, raw_bits)
    return writer.finish()
