"""The commands that a board was sent, and what it said."""

import math
from dataclasses import dataclass, field
from enum import StrEnum

from ehgw.wire import codec
from ehgw.wire.messages import Command, Drop, MessageError, Report, Samples, parse
from ehgw_hil.conformance.link import BoardMessage


class Probe(StrEnum):
    """The commands of a check, in their order."""

    FIRST = "a command with no prediction"
    PREDICTED = "a command with a fair prediction"
    TIGHT = "a command with the smallest budget"
    MISLEADING = "a command with a wrong center and a tiny spread"
    EXTENDED = "a command with unknown fields"
    UNAFFORDABLE = "a command that no store can pay"
    CUT_OFF = "a command that is cut off"
    AFTER_CUT_OFF = "the command after the one that was cut off"
    WIDE_SLOT = "a command with a slot number beyond 32 bits"


@dataclass(frozen=True)
class SamplesAnswer:
    """A samples message as the gateway would read it, as far as it could."""

    heard: BoardMessage
    is_frame: bool
    error: str | None = None
    is_for_slot: bool = True
    over_budget: bool = False
    values: list[float] | None = None
    noise_variance: float = 0.0

    @property
    def declines(self) -> bool:
        return self.values == []


def read_answer(heard: BoardMessage, command: Command, mote: str) -> SamplesAnswer:
    is_frame = not heard.payload.startswith(b"{")
    try:
        if not is_frame:
            return _plain_answer(heard, parse(Samples, heard.payload), command)
        if not codec.is_for_slot(heard.payload, command.slot):
            return SamplesAnswer(heard, is_frame, is_for_slot=False)
        if len(heard.payload) > codec.max_bytes(command.bits):
            return SamplesAnswer(heard, is_frame, over_budget=True)
        values, noise_variance = codec.decode(heard.payload, command, mote)
    except MessageError as error:
        return SamplesAnswer(heard, is_frame, error=str(error))
    return SamplesAnswer(heard, is_frame, values=values.tolist(), noise_variance=noise_variance)


def _plain_answer(heard: BoardMessage, samples: Samples, command: Command) -> SamplesAnswer:
    """Of several quantities, the first is examined."""
    series = next(iter(samples.values.values()), []) if isinstance(samples.values, dict) else samples.values
    values = [value for value in series if value is not None and math.isfinite(value)]
    if len(values) < len(series):
        raise MessageError(Drop.SENSOR_FAILED, "a sample is no number")
    return SamplesAnswer(heard, is_frame=False, is_for_slot=samples.slot == command.slot, values=values)


@dataclass
class Exchange:
    """A command, and what came between it and the next."""

    probe: Probe
    command: Command
    sent_s: float
    answers: list[SamplesAnswer] = field(default_factory=list)
    report: Report | None = None
    """The report that the command led to."""

    def note(self, report: Report) -> None:
        """One that names the slot may have overtaken the samples on its way."""
        if report.last_slot == self.command.slot or (self.answers and not self.report):
            self.report = report


@dataclass
class Transcript:
    patience_s: float
    reports: list[Report] = field(default_factory=list)
    bad_reports: list[str] = field(default_factory=list)
    exchanges: list[Exchange] = field(default_factory=list)
    unsent: Probe | None = None
    """The command for which the board never listened at a slot's start. The check ended there."""
    reported_unprompted: bool | None = None
