"""A device that people buy: it speaks its stack's format, and obeys that stack's downlinks."""

import math
from collections import deque

from ehgw.wire.messages import Rule
from ehgw_hil.scenario.schema import FirmwareTable
from ehgw_hil.stacks.format import DeviceFormat, DeviceSetting, DownlinkTiming, SensorPacket
from ehgw_hil.world.motes.base import Hardware, MoteSurroundings
from ehgw_hil.world.motes.follower import Readings
from ehgw_hil.world.motes.timed import TimedMote
from ehgw_hil.world.store import EnergyStore


class EmulatedDevice(TimedMote):
    """Its interval is in flash, so a reboot only starts its counter again."""

    def __init__(
        self,
        hardware: Hardware,
        store: EnergyStore,
        firmware: FirmwareTable,
        world: MoteSurroundings,
        rule: Rule,
        speech: DeviceFormat,
    ) -> None:
        super().__init__(hardware, store, firmware, world, rule)
        self.format = speech
        self.queue: deque[DeviceSetting] = deque(
            maxlen=1 if speech.downlink_timing is DownlinkTiming.RETAINED else None
        )
        """The downlinks that wait for it at its server or broker."""

    @property
    def interval_s(self) -> float:
        return self._follower.rule.interval_s * self.hardware.speedup

    def on_downlink(self, setting: DeviceSetting) -> None:
        if self.format.downlink_timing is not DownlinkTiming.AT_ONCE:
            self.queue.append(setting)
        elif self.on and self._hears_downlink():
            self._take(setting)
            self._set_timer()

    def _send(self, readings: Readings) -> None:
        self._note_uplink(readings)
        store = self.store
        charge = store.stored_j / store.capacity_j if math.isfinite(store.capacity_j) else 1.0
        self._world.send(self.format.messages(SensorPacket(readings, self._seq, charge, self._world.unix_s)))
        self._seq += 1
        if not self.queue:
            return
        if is_heard := self._hears_downlink():
            self._take(self.queue[0])
        if (
            is_heard or self.format.downlink_timing is DownlinkTiming.AFTER_UPLINK
        ):  # a server sends it only once
            self.queue.popleft()

    def _take(self, setting: DeviceSetting) -> None:
        changes: dict[str, object] = {"interval_s": setting.interval_s / self.hardware.speedup}
        if setting.change is not None:
            kinds = self.format.kinds
            changes["threshold"] = {name: setting.change for name in kinds if kinds[name] == "temperature"}
        self._offered = self._follower.rule = self._offered.model_copy(update=changes)
        if setting.answer:
            self._world.send([setting.answer])
