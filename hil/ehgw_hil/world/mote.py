"""One mote's firmware. All that it knows of the gateway comes in messages."""

import math
from dataclasses import dataclass
from typing import Protocol

from ehgw.model.arrays import Floats
from ehgw.wire.codec import encode
from ehgw.wire.messages import MAX_MAGNITUDE, Command, Report, Samples, Sync
from ehgw_hil.scenario.schema import FirmwareTable
from ehgw_hil.world.events import EventQueue
from ehgw_hil.world.settings import WORLD
from ehgw_hil.world.store import EnergyStore


class MoteSurroundings(Protocol):
    """What a mote's sensor and radio touch."""

    events: EventQueue

    def sense(self, mote: "EmulatedMote", command: Command) -> Floats | None: ...
    def measure_gain(self, mote: "EmulatedMote") -> float: ...
    def transmit(
        self, mote: "EmulatedMote", kind: str, payload: bytes, command: Command | None = None
    ) -> None: ...


@dataclass(frozen=True, slots=True)
class Hardware:
    """What sets one mote apart, and the site's timing that it was built for."""

    name: str
    index: int
    overhead_j: float
    capacitance_f: float
    """NaN for a mote that reports joules."""
    cutoff_v: float
    clock_rate: float
    """Its own seconds in one true second."""
    phase: float
    """Where in the interval between reports its timer starts, from 0 to 1."""
    first_boot: int
    """Differs from run to run, so that a gateway which stays up takes a new run's reports as news."""
    slot_s: float
    speedup: float


class EmulatedMote:
    def __init__(
        self, hardware: Hardware, store: EnergyStore, firmware: FirmwareTable, world: MoteSurroundings
    ) -> None:
        self.hardware, self.store = hardware, store
        self.on = False
        self.declined = 0
        self.unheard = 0
        """Commands that came while it was off or asleep."""
        self._firmware, self._world, self._events = firmware, world, world.events
        self._interval_s = firmware.report_every_slots * hardware.slot_s / hardware.clock_rate
        self._restart_j = min(WORLD.restart_slots * store.idle_w * hardware.slot_s, store.capacity_j)
        self._boot, self._seq = hardware.first_boot - 1, 0
        self._last_slot: int | None = None
        self._harvested_before_boot_j = 0.0
        self._listen_until_s = math.inf
        self._wake_s = math.inf
        self._dead_until_s = 0.0

    def harvest(self, energy_j: float) -> None:
        self._drain()
        self.store.charge(energy_j)
        alive = self._events.now_s >= self._dead_until_s
        if not self.on and alive and self.store.stored_j >= self._restart_j:
            self._events.at(self._events.now_s + self.hardware.phase * self.hardware.slot_s, self._power_up)

    def fail(self, duration_s: float) -> None:
        """Go dead. With no duration, this is a reboot."""
        self.on = False
        self._dead_until_s = max(self._dead_until_s, self._events.now_s + duration_s)

    def lacks_energy_for(self, command: Command) -> bool:
        self._drain()
        return self._is_new(command) and not self.store.affords(self._cost_j(command))

    def on_command(self, command: Command) -> None:
        if not self._is_new(command):
            return
        if not self._listening():
            self.unheard += 1
            return
        self._last_slot = command.slot
        if not self.store.affords(self._cost_j(command)):
            self.declined += 1
            self._world.transmit(self, "samples", Samples(slot=command.slot, values=[]).to_json())
            self._report()
            return
        self.store.pay(self._cost_j(command))
        sampling_s = (command.samples - 1) * self._true_s(command.sample_interval_s)
        self._events.at(self._events.now_s + sampling_s, self._answer, command, self._boot)

    def on_sync(self, sync: Sync) -> None:
        """Move the next waking, so that the nearest slot starts in the middle of the listening."""
        if self._firmware.listen_s is None or not self._listening():
            return
        slot_s = self._true_s(sync.slot_s)
        lead_s = self._firmware.listen_s / 2 / self.hardware.clock_rate
        first_s = self._events.now_s + self._true_s(sync.next_slot_in_s) - lead_s
        slots = max(round((self._wake_s - first_s) / slot_s), 0 if first_s > self._events.now_s else 1)
        self._sleep_until(first_s + slots * slot_s)

    def _power_up(self) -> None:
        if self.on or self._events.now_s < self._dead_until_s:
            return
        self._drain()
        self.on, self._boot, self._seq, self._last_slot = True, self._boot + 1, 0, None
        self._harvested_before_boot_j = self.store.harvested_j
        self._sleep_until(self._events.now_s + self.hardware.phase * self._interval_s)
        self._report()

    def _sleep_until(self, wake_s: float) -> None:
        self._wake_s = wake_s
        self._events.at(wake_s, self._wake, wake_s)

    def _wake(self, wake_s: float) -> None:
        if self.on and wake_s == self._wake_s:  # else a sync or a reboot has set the timer again
            self._sleep_until(wake_s + self._interval_s)
            self._report()

    def _answer(self, command: Command, boot: int) -> None:
        if not self.on or boot != self._boot:
            return
        if (values := self._world.sense(self, command)) is not None:
            if self._firmware.encoding == "json":
                payload = Samples(slot=command.slot, values=values.tolist()).to_json()
            else:
                payload = encode(values, command, self.hardware.name)
            self._world.transmit(self, "samples", payload, command)
        self._report()

    def _report(self) -> None:
        self._drain()
        if not self.on:
            return
        self._seq += 1
        listen_s, has_capacitor = self._firmware.listen_s, not math.isnan(self.hardware.capacitance_f)
        if listen_s is not None:
            self._listen_until_s = self._events.now_s + listen_s / self.hardware.clock_rate
        harvested_j = self.store.harvested_j - self._harvested_before_boot_j
        report = Report(
            stored_j=None if has_capacitor else _saturated(self.store.stored_j),
            voltage_v=_saturated(self._voltage_v()) if has_capacitor else None,
            harvested_j=None if has_capacitor else _saturated(harvested_j),
            boot=self._boot,
            seq=self._seq,
            last_slot=self._last_slot,
            channel_gain=_saturated(self._world.measure_gain(self)) if self._firmware.reports_gain else None,
            listen_s=None if listen_s is None else listen_s / self.hardware.speedup,
        )
        self._world.transmit(self, "energy", report.to_json())

    def _voltage_v(self) -> float:
        """Rounded down, so that the mote never claims energy that it lacks."""
        exact_v = math.sqrt(2 * self.store.stored_j / self.hardware.capacitance_f + self.hardware.cutoff_v**2)
        return math.floor(exact_v / WORLD.adc_step_v) * WORLD.adc_step_v

    def _cost_j(self, command: Command) -> float:
        radiated_j = 0.0 if self._firmware.fixed_price else command.power_w * self.hardware.slot_s
        return radiated_j + self.hardware.overhead_j

    def _is_new(self, command: Command) -> bool:
        return self._last_slot is None or command.slot > self._last_slot

    def _listening(self) -> bool:
        self._drain()
        return self.on and self._events.now_s <= self._listen_until_s

    def _drain(self) -> None:
        if not self.store.drain(self._events.now_s):
            self.on = False

    def _true_s(self, wire_s: float) -> float:
        """How long a time from a message really lasts, when this mote's clock measures it."""
        return wire_s * self.hardware.speedup / self.hardware.clock_rate


def _saturated(measure: float) -> float:
    return min(measure, MAX_MAGNITUDE)
