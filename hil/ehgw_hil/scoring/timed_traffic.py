"""Checks what the gateway says to and of motes that time themselves, and passes it on to them."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from ehgw.wire.messages import Publish, Rule
from ehgw_hil.scenario.stage import Stage
from ehgw_hil.scoring.invariants import Invariant, InvariantChecker
from ehgw_hil.scoring.timed_invariants import DownlinkChecker, RuleChecker
from ehgw_hil.world.motes.device import EmulatedDevice
from ehgw_hil.world.world import World


class TimedTraffic:
    """Its times are the site's."""

    def __init__(self, stage: Stage, world: World, invariants: InvariantChecker) -> None:
        self._stage, self._world, self._invariants = stage, world, invariants
        self._rules, self._downlinks = RuleChecker(stage.site), DownlinkChecker(stage.site)
        self._uses = Counter[str]()
        self._devices = defaultdict[str | None, list[EmulatedDevice]](list)
        """By the topic of their downlinks."""
        for mote in world.motes.values():
            if isinstance(mote, EmulatedDevice):
                self._devices[mote.format.downlink_topic].append(mote)

    def take_rule(self, mote: str, rule: Rule, site_s: float) -> None:
        self._record(Invariant.RULES, mote, self._rules.faults(mote, rule))
        self._world.receive(mote, rule, site_s)

    def take_downlink(self, message: Publish, site_s: float) -> None:
        """A message that is for no device is passed over."""
        for device in self._devices.get(message.topic, ()):
            name = device.hardware.name
            try:
                setting = device.format.read_downlink(message.payload)
            except (ValueError, LookupError, TypeError) as error:
                self._record(Invariant.DOWNLINKS, name, [f"{error!r}, in {message.payload[:120]!r}"])
                continue
            if setting:
                faults = self._downlinks.faults(device, message, setting, site_s)
                self._record(Invariant.DOWNLINKS, name, faults)
                self._world.receive(name, setting, site_s)

    def take_used(self, used: Iterable[str]) -> None:
        """Take an estimate's `used`. A gateway that is not ours may still hold an earlier run's uplinks."""
        if self._stage.attached:
            return
        # Without a counter, a late copy cannot be told from news.
        most_uses = 2 if self._stage.scenario.radio.duplicates else 1
        for name in used:
            self._uses[name] += 1
            if (mote := self._world.motes.get(name)) and self._uses[name] > most_uses * mote.packets:
                self._record(Invariant.UPLINKS, name, [f"{self._uses[name]} uses of {mote.packets} packets"])

    def _record(self, invariant: Invariant, mote: str, faults: Iterable[str]) -> None:
        slot = self._world.first_slot + self._world.estimated_turn
        for fault in faults:
            self._invariants.record_breach(invariant, f"slot {slot}, mote {mote}: {fault}")
