"""A mote that sends when it is commanded."""

import math

from ehgw.model.arrays import Floats
from ehgw.wire.codec import encode
from ehgw.wire.messages import Command, Report, Samples, Sync
from ehgw_hil.world.motes.base import EmulatedMote, saturated


class CommandedMote(EmulatedMote):
    declined = 0
    unheard = 0
    """Commands that came while it was off or asleep."""
    _last_slot: int | None = None
    _listen_until_s = math.inf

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
        self._sleep_until(first_s + slots * slot_s, self._report_unprompted)

    @property
    def _receiver_w(self) -> float:
        return self.hardware.listen_w if self._firmware.listen_s is None else 0.0

    @property
    def _interval_s(self) -> float:
        return self._firmware.report_every_slots * self.hardware.slot_s / self.hardware.clock_rate

    def _start(self) -> None:
        self._last_slot = None
        self._sleep_until(
            self._events.now_s + self.hardware.phase * self._interval_s, self._report_unprompted
        )
        self._report()

    def _report_unprompted(self) -> None:
        self._sleep_until(self._wake_s + self._interval_s, self._report_unprompted)
        self._report()

    def _answer(self, command: Command, boot: int) -> None:
        if not self.on or boot != self._boot:
            return
        if payload := self._encode(self._world.sample(self, command), command):
            self.packets += 1
            self._world.transmit(self, "samples", payload, command)
        self._report()

    def _encode(self, samples: dict[str, Floats], command: Command) -> bytes | None:
        """`samples` are by quantity, and NaN at a recording's gap. A frame carries only the first."""
        first = next(iter(samples.values()), None)
        if self._firmware.encoding == "json" and self.hardware.names_quantities:
            lists = {name: each.tolist() for name, each in samples.items() if not math.isnan(each[0])}
            return Samples(slot=command.slot, values=lists).to_json() if lists else None
        if first is None or math.isnan(first[0]):
            return None
        if self._firmware.encoding == "json":
            return Samples(slot=command.slot, values=first.tolist()).to_json()
        return encode(first, command, self.hardware.name)

    def _report(self) -> None:
        """The store is read first. Then the report is paid for, and the listening after it."""
        self._drain()
        hardware, listen_s = self.hardware, self._firmware.listen_s
        cost_j = hardware.report_j + hardware.listen_w * (listen_s or 0.0)
        if not self.on or not self.store.affords(cost_j):
            return
        if listen_s is not None:
            self._listen_until_s = self._events.now_s + listen_s / hardware.clock_rate
        report = Report(
            **self._telemetry(),
            last_slot=self._last_slot,
            channel_gain=saturated(self._world.measure_gain(self)) if self._firmware.reports_gain else None,
            listen_s=None if listen_s is None else listen_s / hardware.speedup,
        )
        self.store.pay_for_control(cost_j)
        self._world.transmit(self, "energy", report.to_json())

    def _cost_j(self, command: Command) -> float:
        radiated_j = 0.0 if self.hardware.fixed_price else command.power_w * self.hardware.slot_s
        return radiated_j + self.hardware.overhead_j + command.samples * self.hardware.sense_j

    def _is_new(self, command: Command) -> bool:
        return self._last_slot is None or command.slot > self._last_slot

    def _listening(self) -> bool:
        self._drain()
        return self.on and self._events.now_s <= self._listen_until_s
