"""The frame's layout, and what both ends derive from the command."""

from ehgw.wire.codec.ladder import DECADE, as_decimal, order, rung_above, shifted
from ehgw.wire.codec.quantiser import Quantiser, quantiser_for
from ehgw.wire.codec.rangecoder import number_bits
from ehgw.wire.messages import Command, Drop, MessageError

HEADER_BYTES = 8
PREFIX_BYTES = 4
"""The tag and the slot. The range coder's stream begins in the header's other four bytes."""

TAG = 0xA2
"""Version 1. No text in UTF-8 begins with 0xA_, so a frame is never taken for JSON."""
FITTED = 0x01
"""Set in the tag when the frame gives its own scale and offset, in place of the command's."""

OFFSET_RUNGS = DECADE // 2
"""An offset counts in units this far below the scale; rounding it adds under 1% to the variance."""

_SLOT_MASK = 0xFFFFFF
_MAX_SPREAD_ORDER = 40
_MARGIN_BITS = 7  # left free in a fitted frame, so that the dither seldom decides whether it fits


def min_bits(samples: int) -> int:
    """The smallest budget: a quarter bit a sample, at which a frame still removes a tenth of the variance."""
    return (samples + 3) // 4


def max_bytes(bits: int) -> int:
    return HEADER_BYTES + bits // 8


def prefix(slot: int, fitted: bool) -> bytes:
    return bytes([TAG | fitted]) + (slot & _SLOT_MASK).to_bytes(3)


def is_for_slot(frame: bytes, slot: int) -> bool:
    """Whether the frame answers this slot. Raises `MessageError` if it is no frame."""
    if len(frame) <= PREFIX_BYTES:
        raise MessageError(Drop.BAD_FRAME, f"{len(frame)} bytes are too few for a frame")
    if frame[0] & ~FITTED != TAG:
        raise MessageError(
            Drop.BAD_FRAME, f"neither JSON nor a frame of version 1: it begins {frame[0]:#04x}"
        )
    return int.from_bytes(frame[1:PREFIX_BYTES]) == slot & _SLOT_MASK


def spread_rung(command: Command) -> int:
    digits, exponent = as_decimal(abs(command.spread))
    decade = order(digits, exponent, -_MAX_SPREAD_ORDER) - 4
    return rung_above(shifted(digits, exponent - decade)) + DECADE * min(decade, _MAX_SPREAD_ORDER - 4)


def grain(command: Command) -> int:
    """A fitted scale counts in this many rungs: a short frame gains nothing from a finer one."""
    return max(1, 64 // min(command.samples, command.bits))


def spare_bits(command: Command, grains: int, offset: int) -> int:
    """What a fitted frame has left for its samples."""
    stream_bits = 8 * (max_bytes(command.bits) - PREFIX_BYTES)
    return stream_bits - _MARGIN_BITS - number_bits(grains) - number_bits(offset)


def fitted_quantiser(command: Command, grains: int, offset: int) -> Quantiser:
    bits = min(command.bits, spare_bits(command, grains, offset))
    return quantiser_for(max(bits, min_bits(command.samples)), command.samples)
