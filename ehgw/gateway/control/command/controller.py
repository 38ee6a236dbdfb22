"""Plans each slot's commands, charges them to the ledger, and matches answers to them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ehgw.fusion.tracker import Forecast
from ehgw.gateway.checkpoint import Parts
from ehgw.gateway.control.command.attendance import Attendance
from ehgw.gateway.control.command.commands import commands_for, min_power_w
from ehgw.gateway.control.command.need import enough_power_w, hold_tolerance, joint_prior, needed
from ehgw.gateway.control.command.round import Round
from ehgw.gateway.control.command.scheduler import Decide, lend_spare_channels, schedule
from ehgw.gateway.ledger import Arrivals, Ledger, usable
from ehgw.gateway.screen import Screen
from ehgw.gateway.site import Site
from ehgw.gateway.timetable import SHARES, SlotTimes
from ehgw.model.arrays import Ints
from ehgw.planning.policy import Decision, Reason, Situation
from ehgw.planning.strategies import make_policy
from ehgw.wire import codec
from ehgw.wire.messages import Drop, MessageError, Publish, Samples


class CommandControl:
    def __init__(self, site: Site, ledger: Ledger, screen: Screen, decide: Decide) -> None:
        motes = len(site.motes)
        self._site, self._ledger, self._screen, self._decide = site, ledger, screen, decide
        self._policy = make_policy(site.strategy, usable(site), site.window)
        self.attendance = Attendance.start(motes)
        self.decision = Decision(np.zeros(motes), np.full(motes, Reason.UNAVAILABLE), np.full(motes, -1))
        self.listening, self.needed = np.ones((2, motes), bool)
        """In the latest slot: whose radio was on, and whose forecast was not within `tolerance`."""
        self.fallback: str | None = None
        """Why the closed form stood in for the strategy in the latest slot, if it did."""
        self.round = Round(slot=-1, commands={})
        """The latest slot's."""
        self._open = False

    def begin(
        self,
        slot: SlotTimes,
        forecasts: Sequence[Forecast],
        arrivals: Arrivals,
        *,
        sent_s: float,
        connected: bool,
    ) -> list[Publish]:
        """Plan the slot from each quantity's forecast, and return its commands, which go out at `sent_s`."""
        site, ledger = self._site, self._ledger
        if not site.commanded.any():
            return []
        gain = np.where(site.commanded, ledger.channel_gain(), 1.0)
        resting, self.needed = self.attendance.resting(slot.number), needed(site, forecasts)
        self.listening = ledger.listening(sent_s)
        reachable = self.listening & site.commanded & self.needed & connected
        situation = Situation(
            slot=slot.number,
            prior=joint_prior(site, forecasts),
            stored_j=ledger.spendable_j(slot.number) * site.commanded,
            arrived_j=arrivals.arrived_j * site.commanded,
            heard=arrivals.heard & site.commanded,
            channel_gain=gain,
            available=reachable & ~resting,
            min_power_w=min_power_w(site, gain),
            upkeep_w=ledger.upkeep_w,
        )
        budget_s = SHARES.planning * slot.span_s
        decision, self.fallback = schedule(self._policy, situation, site.window, self._decide, budget_s)
        if site.has_tolerance:
            enough_w = enough_power_w(site, forecasts[0], gain)
            decision = hold_tolerance(self._policy.network, situation, decision, enough_w)
        of_resting = replace(situation, available=reachable & resting)
        self.decision = lend_spare_channels(
            self._policy.network, of_resting, site.window, decision, self.attendance
        )

        power_w = self.decision.power_w
        commands = commands_for(site, slot, power_w, gain, forecasts[0])
        cost_j = self._policy.network.cost_j(power_w)
        self.round, self._open = Round(slot.number, commands), True
        for mote in commands:
            ledger.charge(mote, slot.number, float(cost_j[mote]))
        return [Publish(site.topics.mote(site.motes[i], "command"), c.to_json()) for i, c in commands.items()]

    def take_answer(self, mote: int, answer: Samples | bytes, site_s: float) -> list[MessageError]:
        """Match plain samples or a frame to the command that they answer, or raise `MessageError`.

        Returns what is wrong with the readings in them.
        """

        def answers(slot: int) -> bool:
            return answer.slot == slot if isinstance(answer, Samples) else codec.is_for_slot(answer, slot)

        charge = next((c for c in reversed(self._ledger.charges(mote)) if answers(c.slot)), None)
        if charge is None:
            answers(0)  # raises if it is no frame at all, which is the better reason
            raise MessageError(Drop.UNASKED, "no recent command has this slot")
        if charge.answered:
            raise MessageError(Drop.DUPLICATE, f"slot {charge.slot} is already answered")
        if not self._open or self.round.slot != charge.slot:
            self._ledger.answer(mote, charge, declined=isinstance(answer, Samples) and not answer.values)
            raise MessageError(Drop.LATE, f"slot {charge.slot} is over")
        observations = self.round.read(self._site, self._screen, mote, answer)
        self._ledger.answer(mote, charge, declined=not observations)
        return self.round.take(self._screen, mote, observations, site_s)

    def end(self, slot: SlotTimes, *, early: bool) -> None:
        """Note who delivered. In a slot that ends `early`, those who have not answered are not blamed."""
        self._open, answers = False, self.round
        outcomes = answers.delivered, answers.declined, answers.refused, () if early else answers.silent
        round_slots = self._site.commanded.sum() / max(self._site.network.channels, 1)
        self.attendance.record(slot.number, slot.unix_s, *outcomes, round_slots)

    def snapshot(self) -> Parts:
        return {"attendance": self.attendance.snapshot(), self._site.strategy: self._policy.snapshot()}

    def restore(self, parts: Parts, rows: Ints) -> None:
        self.attendance.restore("", parts.get("attendance", {}), rows)
        if learnt := parts.get(self._site.strategy):
            self._policy.restore(learnt, rows)
