"""Motes that time themselves, by a rule of the gateway's or of their own."""

import math
from abc import abstractmethod
from collections import deque

from ehgw.wire.messages import Earlier, Rule, Uplink
from ehgw_hil.scenario.schema import FirmwareTable
from ehgw_hil.world.motes.base import EmulatedMote, Hardware, MoteSurroundings
from ehgw_hil.world.motes.follower import Follower, Readings
from ehgw_hil.world.store import EnergyStore

_ROUNDING = 1e-9


def own_rule(hardware: Hardware, firmware: FirmwareTable, *, on_change: bool) -> Rule:
    """What a mote does until it is told otherwise."""
    period_s = hardware.slot_s / hardware.speedup
    threshold = firmware.change if on_change else None
    return Rule(id=0, check_s=period_s, interval_s=firmware.send_every_slots * period_s, threshold=threshold)


class TimedMote(EmulatedMote):
    """Looks every `check_s`, and sends at a crossing or when the interval is over, if it can pay."""

    def __init__(
        self,
        hardware: Hardware,
        store: EnergyStore,
        firmware: FirmwareTable,
        world: MoteSurroundings,
        rule: Rule,
    ) -> None:
        super().__init__(hardware, store, firmware, world)
        self._own_rule = self._offered = rule
        self._follower = Follower(rule)
        self._sent_s = -math.inf

    @abstractmethod
    def _send(self, readings: Readings) -> None:
        """Send an uplink that is paid for."""

    def _start(self) -> None:
        self._follower, self._sent_s = Follower(self._offered), -math.inf
        # Motes are not put up in the same minute, so their timers do not run in step.
        slots = math.floor(self.hardware.phase * self._firmware.send_every_slots) * (not self.packets)
        self._sleep_until(self._events.now_s + slots * self.hardware.slot_s, self._check)

    def _check(self) -> None:
        self._drain()
        now_s, hardware, rule = self._events.now_s, self.hardware, self._follower.rule
        is_over = now_s - self._sent_s >= self._true_s(rule.interval_s) * (1 - _ROUNDING)
        if self.on and self.store.affords(hardware.sense_j + hardware.overhead_j):
            self.store.pay(hardware.sense_j)
            readings = self._world.read(self)
            if readings and (is_over or self._follower.crosses(readings, now_s)):
                self.store.pay(hardware.overhead_j)
                self.packets += 1
                self._send(readings)
        self._set_timer()

    def _note_uplink(self, readings: Readings) -> None:
        """The offered rule is followed from now on."""
        self._sent_s = self._events.now_s
        self._follower.note_uplink(readings, self._sent_s, self._offered)

    def _set_timer(self) -> None:
        """An uplink that is overdue is tried again in every slot."""
        now_s, rule = self._events.now_s, self._follower.rule
        wake_s = self._sent_s + self._true_s(rule.interval_s)
        if wake_s <= now_s + _ROUNDING * self.hardware.slot_s:
            wake_s = now_s + self.hardware.slot_s
        elif rule.threshold is not None:
            check_s = self._true_s(rule.check_s)
            checks = math.floor((now_s - self._sent_s) / check_s + 1e-6) + 1
            wake_s = min(wake_s, self._sent_s + checks * check_s)
        self._sleep_until(wake_s, self._check)

    def _hears_downlink(self) -> bool:
        """One that gets through costs as much as a report: a short packet."""
        if is_heard := self._world.is_heard():
            self.downlinks += 1
            self.store.pay_for_control(self.hardware.report_j)
        return is_heard


class UplinkingMote(TimedMote):
    """Speaks ehgw's own protocol, with `control` rule or none. A reboot forgets the gateway's rule."""

    retained: Rule | None = None
    """What the broker holds for it."""

    def _start(self) -> None:
        self._offered = self._own_rule
        self._earlier: deque[tuple[float, Readings]] = deque(maxlen=self._firmware.earlier)
        super()._start()

    def _send(self, readings: Readings) -> None:
        if not self._firmware.listens_after:
            self._fetch_rule()
        self._note_uplink(readings)
        now_s, own_s = self._events.now_s, 1 / self._true_s(1.0)
        earlier = [
            Earlier(age_s=(now_s - sent_s) * own_s, value=self._value(old)) for sent_s, old in self._earlier
        ]
        uplink = Uplink(
            **self._telemetry(), value=self._value(readings), earlier=tuple(earlier), rule=self._offered.id
        )
        self._earlier.append((now_s, readings))
        self._world.transmit(self, "uplink", uplink.to_json())
        if self._firmware.listens_after:
            self._fetch_rule()

    def _fetch_rule(self) -> None:
        if self.retained and self.retained.id != self._offered.id and self._hears_downlink():
            self._offered = self.retained

    def _value(self, readings: Readings) -> float | dict[str, float | None]:
        return dict(readings) if self.hardware.names_quantities else next(iter(readings.values()))
