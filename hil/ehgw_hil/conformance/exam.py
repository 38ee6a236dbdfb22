"""One board's exam, from its first message to the results."""

from collections.abc import Callable
from dataclasses import dataclass

from ehgw_hil.conformance.checks import run_checks
from ehgw_hil.conformance.command_checks import COMMAND_CHECKS
from ehgw_hil.conformance.command_examiner import CommandExaminer
from ehgw_hil.conformance.command_transcript import Transcript
from ehgw_hil.conformance.link import BoardLink
from ehgw_hil.conformance.rule_checks import RULE_CHECKS
from ehgw_hil.conformance.rule_examiner import RuleExaminer
from ehgw_hil.junit import Check


@dataclass(frozen=True)
class Exam:
    mote: str
    control: str | None
    """command or rule. None goes by the board's first message."""
    slot_s: float
    samples: int
    patience_s: float


def examine(link: BoardLink, exam: Exam, progress: Callable[[float], None]) -> list[Check]:
    # Its slots start now: in step with the first report, they would suit a board that ignores `sync`.
    examiner = CommandExaminer(link, exam.mote, exam.slot_s, exam.samples, exam.patience_s)
    control = exam.control
    if control is None:
        if (first := link.peek(link.monotonic_s() + exam.patience_s)) is None:
            return run_checks(COMMAND_CHECKS, Transcript(exam.patience_s))
        control = "rule" if first.kind == "uplink" and b'"rule"' in first.payload else "command"
    if control == "rule":
        return run_checks(RULE_CHECKS, RuleExaminer(link, exam.slot_s, exam.patience_s).examine(progress))
    return run_checks(COMMAND_CHECKS, examiner.examine(progress))
