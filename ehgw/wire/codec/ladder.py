"""Exact decimals, and the ladder of sizes that scales and steps are taken from.

Rung r stands for about 1000 · 10^(r/256), and exactly for four digits times a power of ten. A mote's
readings and a command's numbers are decimals too, so both ends agree on a step without floating point.
"""

from bisect import bisect_left
from itertools import accumulate

DECADE = 256
OCTAVE = 77
OCTAVE_256THS = 19728
"""An octave more exactly, where many are added up."""

# 1 + 37/4096 is the 256th root of ten, near enough, and a microcontroller needs no table for it.
_DIGITS = [
    fine >> 16
    for fine in accumulate(range(DECADE - 1), lambda fine, _: fine + (fine >> 12) * 37, initial=1000 << 16)
]


def size(rung: int) -> int:
    """The size of a rung from 0 up."""
    decade: int = 10 ** (rung // DECADE)
    return _DIGITS[rung % DECADE] * decade


def real_size(rung: int) -> float:
    """The size of any rung, for the decoder."""
    return _DIGITS[rung % DECADE] * 10.0 ** (rung // DECADE)


def rung_above(value: int) -> int:
    """The lowest rung from 0 up whose size is at least `value`."""
    decade = max(0, len(str(value)) - 4)
    return decade * DECADE + bisect_left(_DIGITS, -(-value // 10**decade))


def as_decimal(value: float) -> tuple[int, int]:
    """The digits and the power of ten of a finite number, as JSON spells it."""
    mantissa, _, exponent = repr(value).partition("e")
    whole, _, fraction = mantissa.partition(".")
    return int(whole + fraction), int(exponent or 0) - len(fraction)


def order(digits: int, exponent: int, lowest: int) -> int:
    """The least power of ten, from `lowest` up, that exceeds the decimal's magnitude."""
    return max(lowest, len(str(abs(digits))) + exponent) if digits else lowest


def shifted(digits: int, places: int) -> int:
    """digits · 10^places, cut toward zero."""
    factor: int = 10 ** abs(places)
    if places >= 0:
        return digits * factor
    return digits // factor if digits >= 0 else -(-digits // factor)
