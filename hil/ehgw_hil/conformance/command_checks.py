"""What the protocol asks of a mote that is commanded."""

import math
import statistics
from collections.abc import Callable

from ehgw.wire.codec import max_bytes
from ehgw_hil.conformance.checks import Breaches, NotSeenError, rising_harvest, rising_seq
from ehgw_hil.conformance.command_transcript import Exchange, Probe, SamplesAnswer, Transcript
from ehgw_hil.conformance.settings import EXAM

_ORDINARY = (Probe.FIRST, Probe.PREDICTED, Probe.TIGHT, Probe.MISLEADING)


def _exchanges(transcript: Transcript, *probes: Probe) -> list[Exchange]:
    if found := [exchange for exchange in transcript.exchanges if exchange.probe in probes]:
        return found
    raise NotSeenError("the check did not get this far")


def _answered(transcript: Transcript) -> list[tuple[Exchange, SamplesAnswer]]:
    """First answers, but for the cut-off command's, which should not exist."""
    answered = [exchange for exchange in transcript.exchanges if exchange.answers]
    if found := [(each, each.answers[0]) for each in answered if each.probe is not Probe.CUT_OFF]:
        return found
    raise NotSeenError("no command was answered")


def _obeyed(transcript: Transcript, *probes: Probe) -> Breaches:
    if probes != _ORDINARY:
        _require_obedience(transcript)
    for exchange in _exchanges(transcript, *probes):
        if not exchange.answers:
            yield f"no answer to {exchange.probe}"
        elif exchange.answers[0].declines:
            yield f"it declined {exchange.probe}, at {exchange.command.power_w:g} W; is its store charged?"


def _require_obedience(transcript: Transcript) -> None:
    if all(answer.declines for _, answer in _answered(transcript)):
        raise NotSeenError("every command was declined")


def _reports(transcript: Transcript) -> Breaches:
    if not transcript.reports and not transcript.bad_reports:
        yield f"no report in {transcript.patience_s:g} s; reset the board, and check its site and id"


def _valid_reports(transcript: Transcript) -> Breaches:
    if not transcript.reports and not transcript.bad_reports:
        raise NotSeenError("no report came")
    yield from transcript.bad_reports


def _wakes(transcript: Transcript) -> Breaches:
    if all(report.listen_s is None for report in transcript.reports):
        raise NotSeenError("no report has listen_s")
    if transcript.unsent:
        yield f"in {transcript.patience_s:g} s no slot started while it listened, for {transcript.unsent}"


def _answers(transcript: Transcript) -> Breaches:
    return _obeyed(transcript, *_ORDINARY)


def _answers_once(transcript: Transcript) -> Breaches:
    for exchange, first in _answered(transcript):
        if any(answer.heard.payload != first.heard.payload for answer in exchange.answers):
            yield f"different samples messages followed {exchange.probe}"


def _valid_samples(transcript: Transcript) -> Breaches:
    for exchange, answer in _answered(transcript):
        if answer.error:
            yield f"{answer.error}, in {answer.heard.payload[:40]!r}, after {exchange.probe}"


def _names_slot(transcript: Transcript) -> Breaches:
    for exchange, answer in _answered(transcript):
        if not answer.is_for_slot and exchange.probe is not Probe.WIDE_SLOT:
            yield f"the answer to slot {exchange.command.slot} is {answer.heard.payload[:40]!r}"


def _right_count(transcript: Transcript) -> Breaches:
    for exchange, answer in _answered(transcript):
        if answer.values and len(answer.values) != exchange.command.samples:
            yield f"{len(answer.values)} values, where {exchange.command.samples} were asked for"


def _fits_budget(transcript: Transcript) -> Breaches:
    if not any(answer.is_frame for _, answer in _answered(transcript)):
        raise NotSeenError("it sends plain JSON")
    for exchange, answer in _answered(transcript):
        if answer.over_budget:
            bits = exchange.command.bits
            yield f"a frame of {len(answer.heard.payload)} bytes, where {bits} bits allow {max_bytes(bits)}"


def _in_time(transcript: Transcript) -> Breaches:
    for exchange, answer in _answered(transcript):
        took_s = answer.heard.monotonic_s - exchange.sent_s
        if took_s > (deadline_s := exchange.command.deadline_s):
            yield f"an answer took {took_s:.3g} s there and back, and deadline_s was {deadline_s:g}"


def _paced(transcript: Transcript) -> Breaches:
    _require_obedience(transcript)
    for exchange, answer in _answered(transcript):
        took_s, command = answer.heard.monotonic_s - exchange.sent_s, exchange.command
        if command.samples == 1:
            raise NotSeenError("a slot has one sample")
        span_s = (command.samples - 1) * command.sample_interval_s
        if answer.values and took_s < EXAM.clock_tolerance * span_s:
            yield f"samples that should span {span_s:.3g} s came after {took_s:.3g} s"


def _unclipped(transcript: Transcript) -> Breaches:
    read = {exchange.probe: (exchange, answer) for exchange, answer in _answered(transcript) if answer.values}
    if Probe.FIRST not in read or Probe.MISLEADING not in read:
        raise NotSeenError("its samples could not be read")
    (_, first), (exchange, later) = read[Probe.FIRST], read[Probe.MISLEADING]
    before, after = statistics.fmean(first.values or []), statistics.fmean(later.values or [])
    center = exchange.command.center
    if abs(after - before) > abs(center - before) / 10 + 2 * math.sqrt(later.noise_variance):
        yield f"it read {before:.4g}, and then {after:.4g} when the center was {center:.4g}"


def _reports_after(transcript: Transcript) -> Breaches:
    for exchange, _ in _answered(transcript):
        if not exchange.report:
            yield f"no report followed its answer to {exchange.probe}"


def _last_slot(transcript: Transcript) -> Breaches:
    if all(report.last_slot is None for report in transcript.reports):
        raise NotSeenError("no report has last_slot")
    for exchange, answer in _answered(transcript):
        slot, report = exchange.command.slot, exchange.report
        if answer.values and report and report.last_slot != slot:
            yield f"last_slot was {report.last_slot} after it had paid for slot {slot}"


def _declines(transcript: Transcript) -> Breaches:
    _require_obedience(transcript)
    for exchange in _exchanges(transcript, Probe.UNAFFORDABLE):
        if not (exchange.answers and exchange.answers[0].declines):
            yield f'a command for {exchange.command.power_w:g} W should get "values": []'


def _ignores_unknown_fields(transcript: Transcript) -> Breaches:
    return _obeyed(transcript, Probe.EXTENDED)


def _ignores_cut_off(transcript: Transcript) -> Breaches:
    yield from _obeyed(transcript, Probe.AFTER_CUT_OFF)
    for exchange in _exchanges(transcript, Probe.CUT_OFF):
        if not all(answer.declines for answer in exchange.answers):
            yield f"it sent samples for {exchange.probe}"


def _wide_slots(transcript: Transcript) -> Breaches:
    yield from _obeyed(transcript, Probe.WIDE_SLOT)
    if any(_names_slot(transcript)):
        raise NotSeenError("it gets small slot numbers wrong")
    for exchange in _exchanges(transcript, Probe.WIDE_SLOT):
        if exchange.answers and not exchange.answers[0].is_for_slot:
            yield f"the answer to slot {exchange.command.slot} is {exchange.answers[0].heard.payload[:40]!r}"


def _reports_unprompted(transcript: Transcript) -> Breaches:
    if transcript.reported_unprompted is None:
        raise NotSeenError("the check did not get this far")
    if not transcript.reported_unprompted:
        yield f"no report in the {transcript.patience_s:g} s after the last command"


COMMAND_CHECKS: dict[str, Callable[[Transcript], Breaches]] = {
    "reports its energy": _reports,
    "writes valid reports": _valid_reports,
    "raises seq within a boot": lambda transcript: rising_seq(transcript.reports),
    "never lowers harvested_j": lambda transcript: rising_harvest(transcript.reports),
    "follows sync, if it sleeps": _wakes,
    "answers commands": _answers,
    "answers once": _answers_once,
    "writes valid samples": _valid_samples,
    "names the command's slot": _names_slot,
    "sends as many samples as asked": _right_count,
    "keeps frames within bits": _fits_budget,
    "answers by the deadline": _in_time,
    "spaces its samples": _paced,
    "is not misled by a wrong center": _unclipped,
    "reports after each command": _reports_after,
    "gives the slot it paid for as last_slot": _last_slot,
    "declines what it cannot pay": _declines,
    "ignores unknown fields": _ignores_unknown_fields,
    "ignores a cut-off command, and goes on": _ignores_cut_off,
    "takes slot numbers beyond 32 bits": _wide_slots,
    "reports unprompted": _reports_unprompted,
}
