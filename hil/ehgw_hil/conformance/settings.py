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


@dataclass(frozen=True)
class RuleExamSettings:
    first_id: int = 1_000_000
    """Any board can count this far, so that wider ids are a check of their own."""
    wide_id: int = 2**40
    wide_threshold: float = 1e6
    """No sensor moves this far in seconds."""
    interval_checks: int = 4
    """Room for news to come early, in little time. A clock that is 10% off stays within half a check."""
    trend_checks: float = 1.5
    """The threshold under a trend is a steady rise over this many checks."""
    uplinks_to_take_up: int = 3
    """A board that listens only after it has sent names a rule in its second uplink; one more for luck."""
    threshold_tolerance: float = 0.8
    """News may be this share of the threshold, since the board's `expected` rests on its own clock."""
    least_news: int = 3
    """Intervals with news that a board must wait out before it is blamed."""


RULE_EXAM = RuleExamSettings()
