"""The gateway's part in a check: it keeps slots, answers with `sync`, and sends each probe in turn."""

import json
import math
import statistics
from collections.abc import Callable

from ehgw.gateway.timetable import SHARES
from ehgw.wire.codec import min_bits
from ehgw.wire.messages import Command, MessageError, Report, Sync, parse
from ehgw_hil.conformance.command_transcript import Exchange, Probe, Transcript, read_answer
from ehgw_hil.conformance.link import BoardLink, BoardMessage
from ehgw_hil.conformance.settings import EXAM


class CommandExaminer:
    """`patience_s` bounds each wait for the board to speak up or to wake."""

    def __init__(self, link: BoardLink, mote: str, slot_s: float, samples: int, patience_s: float) -> None:
        self._link, self._mote, self._slot_s, self._samples = link, mote, slot_s, samples
        self._start_s = link.monotonic_s()
        self._listen_until_s = -math.inf
        self._transcript = Transcript(patience_s)

    def examine(self, progress: Callable[[float], None]) -> Transcript:
        transcript = self._transcript
        if not self._await_report():
            return transcript
        for done, probe in enumerate(Probe):
            progress(done / len(Probe))
            slot = self._await_listening()
            if slot is None:
                transcript.unsent = probe
                return transcript
            self._exchange(probe, self._command(probe, slot))
        transcript.reported_unprompted = self._await_report()
        return transcript

    def _await_report(self) -> bool:
        reports, before = self._transcript.reports, len(self._transcript.reports)
        self._listen(self._link.monotonic_s() + self._transcript.patience_s, lambda: len(reports) > before)
        return len(reports) > before

    def _await_listening(self) -> int | None:
        """Returns at the start of a slot at which the board listens, with that slot's number."""
        give_up_s = self._link.monotonic_s() + self._transcript.patience_s
        while self._link.monotonic_s() < give_up_s:
            slot, start_s = self._next_slot()
            self._listen(start_s, lambda: False)
            if self._link.monotonic_s() < self._listen_until_s:
                return slot
        return None

    def _next_slot(self) -> tuple[int, float]:
        # The nudge keeps rounding from finding the slot that starts at this very moment.
        count = math.floor((self._link.monotonic_s() - self._start_s) / self._slot_s + 1e-9) + 1
        return EXAM.first_slot + count, self._start_s + count * self._slot_s

    def _command(self, probe: Probe, slot: int) -> Command:
        samples = self._samples
        mean, spread = self._prediction()
        changes: dict[Probe, dict[str, float]] = {
            Probe.FIRST: {"bits": EXAM.ample_bits * samples},
            Probe.TIGHT: {"bits": min_bits(samples)},
            # Far enough that no sensor drifts there, and with an exponent, which some parsers lack.
            Probe.MISLEADING: {
                "bits": EXAM.ample_bits * samples,
                "center": mean - 1000 * (abs(mean) + spread + 1),
                "spread": 1.5e-05,
            },
            Probe.UNAFFORDABLE: {"power_w": EXAM.unaffordable_w},
            Probe.WIDE_SLOT: {"slot": EXAM.wide_slot + slot},
        }
        ordinary = Command(
            slot=slot,
            channel=0,
            power_w=EXAM.cheap_w,
            bits=2 * samples + 3,
            samples=samples,
            sample_interval_s=round(SHARES.sampling * self._slot_s / samples, 9),
            deadline_s=round(SHARES.deadline * self._slot_s, 9),
            center=mean,
            spread=spread,
        )
        return ordinary.model_copy(update=changes.get(probe, {}))

    def _prediction(self) -> tuple[float, float]:
        """From the first answer, or what a gateway with no history would say."""
        for exchange in self._transcript.exchanges[:1]:
            if exchange.answers and (values := exchange.answers[0].values):
                mean = statistics.fmean(values)
                return mean, max(statistics.pstdev(values), abs(mean) / 100) or 1.0
        return 0.0, 1.0

    def _exchange(self, probe: Probe, command: Command) -> None:
        exchange = Exchange(probe, command, self._link.monotonic_s())
        self._transcript.exchanges.append(exchange)
        self._link.send("command", _payload(probe, command))
        until_s = exchange.sent_s + EXAM.answer_slots * self._slot_s
        self._listen(until_s, lambda: bool(exchange.answers and exchange.report))

    def _listen(self, until_s: float, done: Callable[[], bool]) -> None:
        while not done() and (heard := self._link.receive(until_s)):
            if heard.kind == "energy":
                self._take_report(heard)
            elif heard.kind == "samples" and self._transcript.exchanges:  # else owed to an earlier gateway
                exchange = self._transcript.exchanges[-1]
                exchange.answers.append(read_answer(heard, exchange.command, self._mote))

    def _take_report(self, heard: BoardMessage) -> None:
        try:
            report = parse(Report, heard.payload)
        except MessageError as error:
            self._transcript.bad_reports.append(f"{error}, in {heard.payload[:80]!r}")
            return
        self._transcript.reports.append(report)
        if report.listen_s is None:
            self._listen_until_s = math.inf
        else:
            self._listen_until_s = heard.monotonic_s + report.listen_s
            next_slot_in_s = round(self._next_slot()[1] - self._link.monotonic_s(), 6)
            self._link.send("sync", Sync(next_slot_in_s=next_slot_in_s, slot_s=self._slot_s).to_json())
        for exchange in self._transcript.exchanges[-1:]:
            if heard.monotonic_s <= exchange.sent_s + EXAM.answer_slots * self._slot_s:
                exchange.note(report)


def _payload(probe: Probe, command: Command) -> bytes:
    if probe is Probe.CUT_OFF:
        return command.to_json()[:-2]  # every field is there, and the last has lost a digit
    if probe is Probe.EXTENDED:
        extras = {"slots": 3, "more": {"bits": 0, "list": [True, None, "}"]}}
        return json.dumps(extras | command.model_dump()).encode()
    return command.to_json()
