"""What every mote has: a store, a clock, and a way to boot, fail and tell its energy."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from ehgw.model.arrays import Floats
from ehgw.wire.messages import MAX_MAGNITUDE, Command, Publish
from ehgw_hil.scenario.schema import FirmwareTable
from ehgw_hil.world.events import EventQueue
from ehgw_hil.world.settings import WORLD
from ehgw_hil.world.store import EnergyStore


class MoteSurroundings(Protocol):
    """What a mote's sensor, clock and radio touch."""

    events: EventQueue

    @property
    def unix_s(self) -> float: ...
    def sample(self, mote: "EmulatedMote", command: Command) -> dict[str, Floats]: ...
    def read(self, mote: "EmulatedMote") -> dict[str, float]: ...
    def measure_gain(self, mote: "EmulatedMote") -> float: ...
    def send(self, messages: Sequence[Publish]) -> None: ...
    def transmit(
        self, mote: "EmulatedMote", kind: str, payload: bytes, command: Command | None = None
    ) -> None: ...
    def is_heard(self) -> bool:
        """Draws whether a message to a mote gets through just now."""


@dataclass(frozen=True, slots=True)
class Hardware:
    """What sets one mote apart, and the site that it was built for."""

    name: str
    index: int
    fixed_price: bool
    """A packet costs `overhead_j`, whatever power is commanded."""
    overhead_j: float
    sense_j: float
    report_j: float
    listen_w: float
    capacitance_f: float
    """NaN for a mote that reports joules."""
    cutoff_v: float
    clock_rate: float
    """Its own seconds in one true second."""
    phase: float
    """Where in an interval its timer starts, from 0 to 1."""
    first_boot: int
    """Differs from run to run, so that a gateway which stays up takes a new run's messages as news."""
    slot_s: float
    speedup: float
    names_quantities: bool


class EmulatedMote(ABC):
    def __init__(
        self, hardware: Hardware, store: EnergyStore, firmware: FirmwareTable, world: MoteSurroundings
    ) -> None:
        self.hardware, self.store = hardware, store
        self.on = False
        self.packets = 0
        """Sent with readings."""
        self.downlinks = 0
        """Rules and intervals that it has heard."""
        self._firmware, self._world, self._events = firmware, world, world.events
        self._boot, self._seq = hardware.first_boot - 1, 0
        self._harvested_before_boot_j = 0.0
        self._wake_s = math.inf
        self._dead_until_s = 0.0

    def harvest(self, energy_j: float) -> None:
        self._drain()
        self.store.charge(energy_j)
        if self.on or self._events.now_s < self._dead_until_s:
            return
        restart_j = WORLD.restart_slots * (self.store.idle_w + self._receiver_w) * self.hardware.slot_s
        if self.store.stored_j >= min(restart_j, self.store.capacity_j):
            self._events.at(self._events.now_s + self.hardware.phase * self.hardware.slot_s, self._power_up)

    def fail(self, duration_s: float) -> None:
        """Go dead. With no duration, this is a reboot."""
        self._drain()
        self.on, self.store.listen_w = False, 0.0
        self._dead_until_s = max(self._dead_until_s, self._events.now_s + duration_s)

    @property
    def _receiver_w(self) -> float:
        """What listening draws all the time."""
        return 0.0

    @abstractmethod
    def _start(self) -> None:
        """It has just booted."""

    def _power_up(self) -> None:
        if self.on or self._events.now_s < self._dead_until_s:
            return
        self._drain()
        self.on, self._boot, self._seq = True, self._boot + 1, 0
        self._harvested_before_boot_j, self.store.listen_w = self.store.harvested_j, self._receiver_w
        self._start()

    def _sleep_until(self, wake_s: float, action: Callable[[], None]) -> None:
        """Sets the one timer."""
        self._wake_s = wake_s
        self._events.at(wake_s, self._wake, wake_s, action)

    def _wake(self, wake_s: float, action: Callable[[], None]) -> None:
        if self.on and wake_s == self._wake_s:  # else the timer has been set again
            action()

    def _telemetry(self) -> dict[str, Any]:
        """The fields that a report and an uplink share. Each call is a new message."""
        self._seq += 1
        order = {"boot": self._boot, "seq": self._seq}
        if not math.isnan(self.hardware.capacitance_f):
            return order | {"voltage_v": saturated(self._voltage_v())}
        harvested_j = self.store.harvested_j - self._harvested_before_boot_j
        return order | {"stored_j": saturated(self.store.stored_j), "harvested_j": saturated(harvested_j)}

    def _voltage_v(self) -> float:
        """Rounded down, so that the mote never claims energy that it lacks."""
        exact_v = math.sqrt(2 * self.store.stored_j / self.hardware.capacitance_f + self.hardware.cutoff_v**2)
        return math.floor(exact_v / WORLD.adc_step_v) * WORLD.adc_step_v

    def _drain(self) -> None:
        if not self.store.drain(self._events.now_s):
            self.on, self.store.listen_w = False, 0.0

    def _true_s(self, wire_s: float) -> float:
        """How long a time from a message really lasts, when this mote's clock measures it."""
        return wire_s * self.hardware.speedup / self.hardware.clock_rate


def saturated(measure: float) -> float:
    return min(measure, MAX_MAGNITUDE)
