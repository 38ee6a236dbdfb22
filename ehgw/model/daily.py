"""What the motes do every day, as waves of the time of day."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Floats

DAY_S = 86_400.0
_PIECE_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class DailyPattern:
    """At t seconds past midnight UTC, mote i is Σₖ aᵢₖ cos(2πkt/day) + bᵢₖ sin(2πkt/day) above its mean."""

    amplitudes: Floats
    """(M, 2H): a₁, b₁, a₂, b₂ and so on."""

    def at(self, day_s: Floats | float) -> Floats:
        """Times, (...), whose remainder by a day is the time of day, to each mote's offset, (..., M)."""
        return waves(day_s, self.amplitudes.shape[1] // 2) @ self.amplitudes.T

    def along(self, start_s: float, step_s: float, rows: int) -> Floats:
        """(rows, M): the offsets on a grid of times. The waves are made in pieces, to spare memory."""
        pieces = np.array_split(start_s + step_s * np.arange(rows), rows // _PIECE_ROWS + 1)
        return np.vstack([self.at(times_s) for times_s in pieces])


def waves(day_s: Floats | float, harmonics: int) -> Floats:
    """Times, (...), to the cosine and sine of each harmonic, (..., 2H)."""
    turns = np.multiply.outer(day_s % DAY_S / DAY_S, np.arange(1, harmonics + 1))
    pairs: Floats = np.exp(2j * np.pi * turns).view(np.float64)
    return pairs
