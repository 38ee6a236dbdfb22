"""One playing of a scenario: the emulated motes, with the invariants checked and the errors scored.

It reads no clock, so the same trial serves a simulation and a run through a real broker.
Its times are real seconds since its first slot began.
"""

import math
from collections import Counter
from collections.abc import Collection

import numpy as np
from pydantic import ValidationError

from ehgw.wire.messages import Command, MessageError, Publish, Sync, parse
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.estimate import PublishedEstimate, parse_estimate
from ehgw_hil.scoring.invariants import Invariant, InvariantChecker
from ehgw_hil.scoring.scoreboard import Scoreboard
from ehgw_hil.scoring.settings import SCORING
from ehgw_hil.scoring.summary import BoardUsage, Performance, Summary
from ehgw_hil.world.mote import EmulatedMote
from ehgw_hil.world.settings import WORLD
from ehgw_hil.world.world import World


class Trial:
    """Takes the gateway's messages and the time; gives the motes' messages, and a summary at the end."""

    def __init__(self, stage: Stage, first_slot: int, real_motes: Collection[str] = ()) -> None:
        self.stage, self._site = stage, stage.site
        self.world = World(stage, first_slot, self._overdraft, real_motes)
        self.scoreboard = Scoreboard(stage, self.world.motes)
        self.invariants = InvariantChecker(stage.site, not (real_motes or stage.scenario.radio.fading_db))
        self.turn = -1
        """The latest slot with an estimate, counted from the first."""
        self.used: list[str] = []
        """Whose samples that estimate used."""
        self._lag_s = np.full(stage.slots, np.nan, np.float32)
        self._estimates = self._overdrawn = 0
        self._commands, self._delivered = Counter[str](), Counter[str]()
        self._real_motes = real_motes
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
                case None if message.topic == topics.estimate:
                    self._take_estimate(parse_estimate(payload), now_s)
        except (MessageError, ValidationError) as error:
            self.invariants.record_breach(
                Invariant.WELL_FORMED, f"{message.topic}: {' '.join(str(error).split()):.200}"
            )
            if message.topic == topics.estimate:  # its slot has passed all the same, or we would never end
                self.turn = max(self.turn, math.floor(now_s / self._site.period_s))

    def require_deliveries(self) -> None:
        """At the end of a run on another's broker, whose ACL would drop our messages without a word."""
        if self.world.motes and self._delivered.keys().isdisjoint(self.world.motes):
            self.invariants.record_breach(
                Invariant.DELIVERY, "no emulated mote's were used: may this account publish for them?"
            )
        for mote in self._real_motes:
            if not self._delivered[mote]:
                self.invariants.record_breach(
                    Invariant.DELIVERY, f"none of {mote}'s were used, in {self._commands[mote]} commands"
                )

    def summary(self) -> Summary:
        site, board, poller = self._site, self.scoreboard, self.scoreboard.poller
        motes, slots = self.world.motes.values(), min(self.turn + 1, self.stage.slots)
        lag_s = self._lag_s[np.isfinite(self._lag_s)]
        lateness_s = lag_s - lag_s.min(initial=0.0)  # our own clock may have started late
        return Summary(
            scenario=self.stage.scenario.name,
            strategy=site.strategy,
            motes=len(site.motes),
            channels=site.network.channels,
            slots=slots,
            slot_s=site.network.slot_s,
            unit=self.stage.scenario.unit,
            rmse=board.squared_error.root,
            expected_rmse=board.variance.root,
            coverage=board.covered.value,
            distortion=board.distortion.value,
            true_squared_error=board.source_error.value,
            channel_use=self._delivered.total() / max(slots * site.network.channels, 1),
            commands=self._commands.total(),
            harvested_j=sum(mote.store.harvested_j for mote in motes),
            spent_j=sum(mote.store.spent_j for mote in motes),
            spilt_j=sum(mote.store.spilt_j for mote in motes),
            idle_j=sum(mote.store.idle_j for mote in motes),
            stored_j=sum(mote.store.stored_j for mote in motes),
            declined=sum(mote.declined for mote in motes),
            unheard=sum(mote.unheard for mote in motes),
            overdrawn=self._overdrawn,
            late_slots=int(np.count_nonzero(lateness_s > SCORING.late_share * site.period_s)),
            skipped_slots=slots - self._estimates,
            lateness_p99_s=float(np.percentile(lateness_s, 99)) if len(lateness_s) else 0.0,
            poll_and_hold=Performance(
                rmse=board.polling_squared_error.root,
                channel_use=poller.delivered / max(poller.slots * site.network.channels, 1),
                commands=poller.commands,
                harvested_j=poller.harvested_j,
                spent_j=poller.spent_j,
                spilt_j=poller.spilt_j,
            ),
            real_motes={
                mote: BoardUsage(self._commands[mote], self._delivered[mote]) for mote in self._real_motes
            },
            broken=self.invariants.broken(),
        )

    def _take_command(self, mote: str, command: Command, now_s: float) -> None:
        self._commands[mote] += self._place(command.slot, now_s) < self.stage.slots
        self.invariants.command(mote, command)
        if command.samples == self._site.samples_per_slot:
            self.world.receive(mote, command, now_s * self._site.speedup)

    def _take_estimate(self, estimate: PublishedEstimate, now_s: float) -> None:
        turn = self._place(estimate["slot"], now_s)
        self.invariants.estimate(estimate)
        if turn <= self.turn:
            return
        self.turn, self.used = turn, estimate["used"]
        if turn < self.stage.slots:
            self._estimates += 1
            self._delivered.update(self.used)
            if estimate["readings"].keys() >= self._site.index.keys():
                self.scoreboard.score(turn, estimate)

    def _place(self, slot: int, now_s: float) -> int:
        """The slot's turn. A restarted gateway's numbers may jump, and are then tied to the clock again."""
        period_s = self._site.period_s
        present = math.floor(now_s / period_s + SCORING.late_share)
        ahead = slot - self.world.first_slot - present
        if ahead >= WORLD.remembered_slots or (self._renumber and abs(ahead) > 1):
            self.world.first_slot += ahead
        self._renumber = False
        turn = slot - self.world.first_slot
        if 0 <= turn < self.stage.slots and np.isnan(self._lag_s[turn]):
            self._lag_s[turn] = now_s - turn * period_s
        if now_s > (turn + 1) * period_s or turn > self.turn + 1:
            self._excused_until = max(self._excused_until, present + SCORING.stall_slots)
        return turn

    def _overdraft(self, mote: EmulatedMote, command: Command) -> None:
        self._overdrawn += 1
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
        return (
            SCORING.stall_slots + 2 * stage.scenario.firmware.report_every_slots
        )  # until it has heard our motes
    return -1
