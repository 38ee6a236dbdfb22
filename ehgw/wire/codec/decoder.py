"""The gateway's side."""

from typing import NamedTuple

import numpy as np

from ehgw.model.arrays import Floats
from ehgw.wire.codec.frame import (
    FITTED,
    OFFSET_RUNGS,
    PREFIX_BYTES,
    fitted_quantiser,
    grain,
    is_for_slot,
    max_bytes,
    min_bits,
    spread_rung,
)
from ehgw.wire.codec.ladder import DECADE, real_size
from ehgw.wire.codec.quantiser import DITHER_BITS, PROBABILITY_BITS, Quantiser, dithers, quantiser_for
from ehgw.wire.codec.rangecoder import Reader
from ehgw.wire.messages import MAX_MAGNITUDE, Command, Drop, MessageError

_MAX_VALUE = 1000 * MAX_MAGNITUDE  # the largest reading, with room for its noise
_MAX_RUNG = 60 * DECADE  # the encoder's unit is 1e-60 at the finest


class Decoded(NamedTuple):
    values: Floats
    """(n,) The readings plus noise that has mean zero and is independent of them."""
    noise_variance: float


def decode(frame: bytes, command: Command, mote: str) -> Decoded:
    """Read the answer to this command, or raise `MessageError`."""
    _check_fit(frame, command)
    reader = Reader(frame[PREFIX_BYTES:])
    scale_rung, offset = spread_rung(command), 0
    if frame[0] & FITTED:
        grains, offset = reader.take_number(), reader.take_number()
        scale_rung += grains * grain(command)
        quantiser = fitted_quantiser(command, grains, offset)
    else:
        quantiser = quantiser_for(command.bits, command.samples)
    if abs(scale_rung) > _MAX_RUNG:
        raise MessageError(Drop.BAD_FRAME, "the frame's scale is beyond any reading")
    origin = command.center + offset * real_size(scale_rung - OFFSET_RUNGS)
    step = real_size(scale_rung + quantiser.step_rungs)
    steps = _read_steps(reader, quantiser, dithers(mote, command.slot, command.samples))
    values = [origin + count * step for count in steps]
    if max(step, max(values), -min(values)) > _MAX_VALUE:
        raise MessageError(Drop.BAD_FRAME, f"the frame holds a value beyond {_MAX_VALUE:g}")
    return Decoded(np.array(values), step * step / 12)


def _check_fit(frame: bytes, command: Command) -> None:
    if not is_for_slot(frame, command.slot):
        raise MessageError(Drop.LATE, f"the frame is not for slot {command.slot}")
    if command.bits < min_bits(command.samples):
        raise MessageError(Drop.BAD_FRAME, f"no frame holds {command.samples} samples in {command.bits} bits")
    if len(frame) > (limit := max_bytes(command.bits)):
        raise MessageError(Drop.BAD_FRAME, f"{len(frame)} bytes, and {command.bits} bits allow {limit}")


def _read_steps(reader: Reader, quantiser: Quantiser, noise: list[int]) -> list[float]:
    """Each sample's distance from the origin, in steps, with its dither taken out again."""
    find, raw_bits = quantiser.find, quantiser.raw_bits
    steps = []
    for dither in noise:
        index, start, count = find(reader.peek(PROBABILITY_BITS), dither)
        reader.take(start, count)
        if raw_bits:
            index = index << raw_bits | reader.take_bits(raw_bits)
        steps.append(index + 0.5 - dither / (1 << DITHER_BITS))
    reader.finish()
    return steps
