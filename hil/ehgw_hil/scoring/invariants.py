"""The invariants: what the protocol promises of every gateway, checked on its messages alone."""

import math
from collections import Counter
from collections.abc import Collection
from enum import StrEnum

import numpy as np

from ehgw.gateway.site import Quantity, Site
from ehgw.wire.messages import Command
from ehgw_hil.scoring.estimate import PublishedEstimate

_ROUNDING = 1 + 1e-9


class Invariant(StrEnum):
    WELL_FORMED = "every message is well formed, with finite numbers"
    ENERGY = "no mote is asked for energy that it lacks"
    CHANNELS = "each command has a channel and a mote of its own"
    LIMITS = "power, bits and timing stay within the limits"
    ORDER = "slot numbers only rise, and a slot's estimate comes before the next commands"
    ACCOUNTED = "used and missing are exactly the commanded motes"
    READINGS = "every estimate has a reading and an error bar for every mote"
    UPLINKS = "no estimate uses an uplink that was never sent"
    RULES = "rules go only to rule motes, keep to the limits, and never use an id twice"
    DOWNLINKS = "each downlink is wanted and understood, keeps to the limits, and finds the queue empty"
    DELIVERY = "samples reach the estimates, from the emulated motes and from each real board"


class InvariantChecker:
    """Takes the gateway's messages in order, and keeps the first breach of each invariant.

    `steady_gains` says that no mote reports a gain other than its configured one. The motes in `uplinking`
    may send unasked. A gateway that `may_stall` may withhold a slot's commands, which have gone stale.
    """

    def __init__(self, site: Site, steady_gains: bool, uplinking: Collection[str], may_stall: bool) -> None:
        self._may_stall = may_stall
        self._site, self._steady_gains, self._uplinking = site, steady_gains, uplinking
        self._slot = -1
        self._channels: dict[str, int] = {}
        self._finished = True
        self._interrupted = False
        self._breaches: Counter[Invariant] = Counter()
        self._first_breach: dict[Invariant, str] = {}

    def broken(self) -> dict[str, str]:
        """Each broken rule, with its first breach."""
        return {
            rule.value: self._first_breach[rule] + (f" (and {times - 1:,} more)" if times > 1 else "")
            for rule, times in self._breaches.items()
        }

    def record_breach(self, rule: Invariant, detail: str) -> None:
        self._breaches[rule] += 1
        self._first_breach.setdefault(rule, detail)

    def interrupt(self) -> None:
        """The gateway restarted or a connection broke, so a slot may be seen only in part."""
        self._interrupted = True

    def command(self, mote: str, command: Command) -> None:
        where = f"slot {command.slot}, mote {mote}"
        if not self._enter(command.slot):
            return
        taken = mote in self._channels or command.channel in self._channels.values()
        obeys = mote in self._site.index and self._site.commanded[self._site.index[mote]]
        if taken or not obeys or not 0 <= command.channel < self._site.network.channels:
            self.record_breach(Invariant.CHANNELS, f"{where}: channel {command.channel}")
        elif fault := self._beyond_limits(self._site.index[mote], command):
            self.record_breach(Invariant.LIMITS, f"{where}: {fault}")
        self._channels[mote] = command.channel

    def estimate(self, estimate: PublishedEstimate) -> None:
        """Take the estimate that ends a slot. What uplinks it uses is not checked here."""
        slot, site = estimate["slot"], self._site
        if not self._enter(slot):
            return
        answered = [
            mote for mote in estimate["used"] if mote not in self._uplinking or mote in self._channels
        ]
        listed = sorted(answered + estimate["missing"])
        withheld = self._may_stall and not self._channels and not answered
        if listed != sorted(self._channels) and not self._interrupted and not withheld:
            self.record_breach(
                Invariant.ACCOUNTED, f"slot {slot}: lists {listed}, commanded {sorted(self._channels)}"
            )
        self.readings(estimate, site.quantities[0])
        self._finished, self._interrupted = True, False

    def readings(self, estimate: PublishedEstimate, quantity: Quantity) -> None:
        readings = estimate["readings"]
        if readings.keys() != set(quantity.model.motes) or any(
            each["std"] <= 0 for each in readings.values()
        ):
            self.record_breach(
                Invariant.READINGS,
                f"slot {estimate['slot']}: a mote is left out, unknown, or has no error bar",
            )

    def _enter(self, slot: int) -> bool:
        """Whether a message for this slot is in order."""
        if slot < self._slot or (slot == self._slot and self._finished):
            self.record_breach(
                Invariant.ORDER, f"a message for slot {slot} came after those of slot {self._slot}"
            )
            return False
        if slot > self._slot:
            if not self._finished and not self._interrupted:
                self.record_breach(
                    Invariant.ORDER, f"slot {slot} began before the estimate of slot {self._slot}"
                )
            self._slot, self._channels, self._finished = slot, {}, False
        return True

    def _beyond_limits(self, mote: int, command: Command) -> str | None:
        site = self._site
        if not 0 < command.power_w <= site.network.max_power_w[mote] * _ROUNDING:
            return f"power_w is {command.power_w:g}"
        gain = site.channel_gain[mote] if self._steady_gains else np.inf
        if not 0 < command.bits <= command.samples / 2 * math.log2(1 + gain * command.power_w) * _ROUNDING:
            return f"{command.bits} bits at {command.power_w:g} W"
        sampling_s = (command.samples - 1) * command.sample_interval_s
        if command.samples != site.samples_per_slot or not sampling_s < command.deadline_s <= site.period_s:
            return (
                f"{command.samples} samples over {sampling_s:g} s, by a deadline of {command.deadline_s:g} s"
            )
        return None
