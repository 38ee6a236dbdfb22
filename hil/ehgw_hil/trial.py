"""One playing of a scenario: the emulated motes, with the invariants checked and the errors scored.

It reads no clock, so the same trial serves a simulation and a run through a real broker.
Its times are real seconds since its first slot began.
"""

import math
from collections.abc import Collection

from pydantic import ValidationError

from ehgw.wire.messages import Command, MessageError, Publish, Rule, Sync, parse
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.estimate import PublishedEstimate, parse_estimate
from ehgw_hil.scoring.invariants import Invariant, InvariantChecker
from ehgw_hil.scoring.rivals import with_rivals
from ehgw_hil.scoring.scoreboard import Scoreboard
from ehgw_hil.scoring.settings import SCORING
from ehgw_hil.scoring.summary import Summary
from ehgw_hil.scoring.tally import tally
from ehgw_hil.scoring.timed_traffic import TimedTraffic
from ehgw_hil.scoring.traffic import Traffic
from ehgw_hil.world.motes.base import EmulatedMote
from ehgw_hil.world.motes.commanded import CommandedMote
from ehgw_hil.world.settings import WORLD
from ehgw_hil.world.world import World


class Trial:
    """Takes the gateway's messages and the time; gives the motes' messages, and a summary at the end."""

    def __init__(
        self,
        stage: Stage,
        first_slot: int,
        start_unix_s: float,
        real_motes: Collection[str] = (),
        *,
        live: bool = False,
    ) -> None:
        self.stage, self._site, self._real_motes = stage, stage.site, real_motes
        self.world = World(stage, first_slot, start_unix_s, self._overdraft, real_motes)
        motes = self.world.motes
        self.scoreboard, self._traffic = Scoreboard(stage, motes), Traffic(stage.slots)
        uplinking = {name for name in stage.site.motes if not isinstance(motes.get(name), CommandedMote)}
        steady_gains = not (real_motes or stage.scenario.radio.fading_db)
        self.invariants = InvariantChecker(stage.site, steady_gains, uplinking, may_stall=live)
        self._timed = TimedTraffic(stage, self.world, self.invariants)
        others = stage.site.quantities[1:]
        self._places = {
            stage.site.topics.estimate_of(each.name): place for place, each in enumerate(others, 1)
        }
        self._other_estimates: dict[int, PublishedEstimate] = {}
        self.turn = -1
        """The latest slot with an estimate, counted from the first."""
        self.used: list[str] = []
        """Whose readings that estimate used."""
        self._renumber = False
        self._excused_until = _excused_turns(stage)

    @property
    def finished(self) -> bool:
        """The world plays on after that, unscored."""
        return self.turn >= self.stage.slots - 1

    @property
    def next_due_s(self) -> float:
        return self.world.next_due_s / self._site.speedup

    def advance(self, now_s: float) -> list[Publish]:
        """Let time pass, and return what the motes publish."""
        return self.world.advance(now_s * self._site.speedup)

    def interrupt(self) -> None:
        """The gateway has restarted, or a connection was lost."""
        self.invariants.interrupt()
        self._renumber = True

    def receive(self, message: Publish, now_s: float) -> None:
        """Take one of the gateway's messages."""
        topics, payload = self._site.topics, message.payload
        try:
            match topics.split(message.topic):
                case (mote, "command"):
                    self._take_command(mote, parse(Command, payload), now_s)
                case (mote, "sync"):
                    self.world.receive(mote, parse(Sync, payload), now_s * self._site.speedup)
                case (mote, "rule") if payload:
                    self._timed.take_rule(mote, parse(Rule, payload), now_s * self._site.speedup)
                case None if message.topic == topics.estimate:
                    self._take_estimate(parse_estimate(payload), now_s)
                case None if place := self._places.get(message.topic):
                    self._other_estimates[place] = parse_estimate(payload)
                    self.invariants.readings(self._other_estimates[place], self._site.quantities[place])
                case None if payload:
                    self._timed.take_downlink(message, now_s * self._site.speedup)
        except (MessageError, ValidationError) as error:
            self.invariants.record_breach(
                Invariant.WELL_FORMED, f"{message.topic}: {' '.join(str(error).split()):.200}"
            )
            if message.topic == topics.estimate:  # its slot has passed all the same, or we would never end
                self.turn = max(self.turn, math.floor(now_s / self._site.period_s))

    def require_deliveries(self) -> None:
        """At the end of a run on another's broker, whose ACL would drop our messages without a word."""
        if self.world.motes and self._traffic.used.keys().isdisjoint(self.world.motes):
            self.invariants.record_breach(
                Invariant.DELIVERY, "no emulated mote's were used: may this account publish for them?"
            )
        for mote in self._real_motes:
            if not self._traffic.used[mote]:
                self.invariants.record_breach(
                    Invariant.DELIVERY,
                    f"none of {mote}'s were used, in {self._traffic.commands[mote]} commands",
                )

    def tally(self) -> Summary:
        """The summary so far, at once: without send-on-delta and the fixed timer."""
        slots, motes = min(self.turn + 1, self.stage.slots), self.world.motes.values()
        return tally(
            self.stage,
            slots,
            motes,
            self.scoreboard,
            self._traffic,
            real_motes=self._real_motes,
            broken=self.invariants.broken(),
        )

    def summary(self) -> Summary:
        return with_rivals(self.tally(), self.stage)

    def _take_command(self, mote: str, command: Command, now_s: float) -> None:
        self._traffic.commands[mote] += self._place(command.slot, now_s) < self.stage.slots
        self.invariants.command(mote, command)
        if command.samples == self._site.samples_per_slot:
            self.world.receive(mote, command, now_s * self._site.speedup)

    def _take_estimate(self, estimate: PublishedEstimate, now_s: float) -> None:
        turn = self._place(estimate["slot"], now_s)
        self.invariants.estimate(estimate)
        if turn <= self.turn:
            return
        self.turn = self.world.estimated_turn = turn
        self.used = estimate["used"]
        if turn >= self.stage.slots:
            return
        self._traffic.estimates += 1
        self._traffic.used.update(self.used)
        self._timed.take_used(self.used)
        others = {
            place: each for place, each in self._other_estimates.items() if each["slot"] == estimate["slot"]
        }
        self.scoreboard.score(turn, {0: estimate} | others)

    def _place(self, slot: int, now_s: float) -> int:
        """The slot's turn. A restarted gateway's numbers may jump, and are then tied to the clock again."""
        period_s = self._site.period_s
        present = math.floor(now_s / period_s + SCORING.late_share)
        ahead = slot - self.world.first_slot - present
        if ahead >= WORLD.remembered_slots or (self._renumber and abs(ahead) > 1):
            self.world.first_slot += ahead
        self._renumber = False
        turn = slot - self.world.first_slot
        self._traffic.note_message(turn, now_s - turn * period_s)
        if now_s > (turn + 1) * period_s or turn > self.turn + 1:
            self._excused_until = max(self._excused_until, present + SCORING.stall_slots)
        return turn

    def _overdraft(self, mote: EmulatedMote, command: Command) -> None:
        self._traffic.overdrawn += 1
        if command.slot - self.world.first_slot > self._excused_until:
            held = f"holds {mote.store.stored_j:.4g} J and is asked for {command.power_w:.4g} W"
            self.invariants.record_breach(
                Invariant.ENERGY, f"slot {command.slot}, mote {mote.hardware.name}: {held}"
            )


def _excused_turns(stage: Stage) -> float:
    """Up to which turn an overdraft is no fault of the gateway's."""
    if stage.scenario.radio.delay_s >= stage.site.network.slot_s:
        return math.inf  # a round trip may take two slots, and then the protocol promises nothing
    if stage.attached:
        until_heard = 2 * stage.scenario.firmware.report_every_slots
        return SCORING.stall_slots + until_heard
    return -1
