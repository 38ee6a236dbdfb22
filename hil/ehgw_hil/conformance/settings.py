"""The numbers of a check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ExamSettings:
    first_slot: int = 1_000_000
    """Any board can count this far, so that wider numbers are a check of their own."""
    wide_slot: int = 2**36
    cheap_w: float = 1e-6
    """Any store can pay this power, and none `unaffordable_w`."""
    unaffordable_w: float = 1e8
    ample_bits: int = 16
    """For each sample: enough for the encoding noise not to matter."""
    answer_slots: int = 2
    """How long to wait for an answer: long enough to tell a late one from none."""
    clock_tolerance: float = 0.9
    """A board's wait may be this share of the true one, as with an RC oscillator."""
    patience_slots: int = 12
    """The wait for a report. Motes are asked to report every ten slots."""
    min_patience_s: float = 30.0
    """Time for a person to reset the board."""


EXAM = ExamSettings()
