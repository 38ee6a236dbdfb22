"""What a rate makes of a Gaussian source: the step, each index's probability, and the dither."""

from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ehgw.wire.codec.ladder import DECADE, OCTAVE, OCTAVE_256THS, size

DITHER_BITS = 16
PROBABILITY_BITS = 16
CELLS = 64
"""Cells on each side of zero. A cell is at least an eighth of the scale, so they reach eight scales."""

_MAX_RATE = 40 * 256  # in 1/256 bit a sample; more would resolve nothing in 15 digits
_MIXER = 0x85EBCA6B  # from MurmurHash3's finaliser
_NARROWEST_CELL = -231  # an eighth, in rungs

# At high rates the step is √(2πe) · 2^-rate scales. These are the rungs to add to that at 2/8, 3/8, ...
# bits a sample, so that a Gaussian source costs its rate; tests/wire/test_quantiser.py checks that.
_LOW_RATE_RUNGS = (
    123,
    87,
    64,
    49,
    38,
    30,
    25,
    20,
    16,
    13,
    11,
    9,
    7,
    6,
    5,
    4,
    3,
    3,
    2,
    2,
    1,
    1,
    1,
    1,
    1,
    1,
    0,
)

# 65408 · (Φ(z) − ½) at z = 0, ¼, ... 4. The other 128 counts go one to each cell, so that none is impossible.
_KNOTS = [0, 6456, 12523, 17881, 22327, 25794, 28334, 30084, 31216]
_KNOTS += [31904, 32298, 32509, 32616, 32666, 32689, 32698, 32704]
_HALF = [low + ((high - low) * part >> 6) for low, high in pairwise(_KNOTS) for part in range(64)]
_HALF.append(_KNOTS[-1])
_REACH = len(_HALF) - 1
_CUMULATIVE = [32768 - half for half in _HALF[:0:-1]] + [32768 + half for half in _HALF]


class Quantiser(NamedTuple):
    step_rungs: int
    """The step, in rungs above the scale."""
    raw_bits: int
    """An index's low bits, which are sent as they are. The rest is its cell."""
    cell_width: int
    """In 1/256 of the scale."""

    def interval(self, cell: int, dither: int) -> tuple[int, int]:
        """The cell's start and count among 2^16, given where the dither has put its edges."""
        width = self.cell_width
        edge = ((cell << 12) - (dither >> 4 >> self.raw_bits)) * width
        low = (edge >> 12) + _REACH
        high = low + width
        # Spelt out, since min and max would double the time of the codec's innermost lines.
        start = _CUMULATIVE[0 if low < 0 else low if low < 2 * _REACH else -1]
        end = _CUMULATIVE[0 if high < 0 else high if high < 2 * _REACH else -1]
        return start + cell, end - start + 1

    def find(self, point: int, dither: int) -> tuple[int, int, int]:
        """The cell whose interval holds `point`, and that interval."""
        place = bisect_right(_CUMULATIVE, point) - _REACH
        cell = ((place << 12) // self.cell_width + (dither >> 4 >> self.raw_bits)) >> 12
        while True:
            start, count = self.interval(cell, dither)
            if start <= point < start + count:
                return cell, start, count
            cell += 1 if point >= start else -1


@lru_cache(maxsize=1024)
def quantiser_for(bits: int, samples: int) -> Quantiser:
    """The quantiser with which Gaussian samples cost `bits` on average; at least a quarter bit each."""
    rate = min(bits * 256 // samples, _MAX_RATE)
    step_rungs = 158 - (rate * OCTAVE_256THS >> 16)
    knot, part = divmod(rate - 64, 32)
    if knot + 1 < len(_LOW_RATE_RUNGS):
        step_rungs += (_LOW_RATE_RUNGS[knot] * (32 - part) + _LOW_RATE_RUNGS[knot + 1] * part) >> 5
    raw_bits = max(0, -((step_rungs - _NARROWEST_CELL) // OCTAVE))
    return Quantiser(step_rungs, raw_bits, size(step_rungs + raw_bits * OCTAVE + DECADE) * 105 >> 12)


def dithers(mote: str, slot: int, samples: int) -> list[int]:
    """Each sample's dither, in 2^-16 of a step: a hash of slot and id seeds a congruential generator."""
    state = slot & 0xFFFFFFFF
    for letter in mote.encode():
        state = (state ^ letter) * _MIXER & 0xFFFFFFFF
    state = (state ^ state >> 16) * _MIXER & 0xFFFFFFFF
    state ^= state >> 13
    # The generator's constants are those of Numerical Recipes.
    return [(state := (state * 1664525 + 1013904223) & 0xFFFFFFFF) >> 16 for _ in range(samples)]
