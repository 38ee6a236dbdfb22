"""Books what motes say unasked: their energy in the ledger, and their readings in the inbox."""

import math
from zlib import crc32

import numpy as np

from ehgw.devices import DeviceReading
from ehgw.gateway.checkpoint import Parts
from ehgw.gateway.inbox import Inbox, Packet
from ehgw.gateway.ledger import Ledger
from ehgw.gateway.ledger.batteries import Batteries
from ehgw.gateway.screen import Screen
from ehgw.gateway.site import Site
from ehgw.gateway.timetable import Moment
from ehgw.model.arrays import Ints
from ehgw.wire.messages import Drop, MessageError, Report, Uplink


class Intake:
    """Each `take_` method returns what is wrong with parts of a message, or raises if all is dropped."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.ledger = Ledger(site)
        self.screen = Screen(site)
        self.batteries = Batteries.start(len(site.motes))
        self.inbox = Inbox(site, self.screen)
        self.heard_s = np.full(len(site.motes), np.nan)
        """When each mote last sent news, on the monotonic clock."""
        self.retained_s = np.full(len(site.motes), np.nan)
        """When its first retained reading came since the start, in site time."""

    def take_report(self, mote: int, report: Report, payload: bytes, now: Moment) -> list[MessageError]:
        try:
            self.ledger.report(mote, report, now, crc32(payload))
        except MessageError as fault:
            if fault.reason is not Drop.BAD_VOLTAGE:
                raise
            return [fault]
        return []

    def take_uplink(self, mote: int, uplink: Uplink, payload: bytes, now: Moment) -> list[MessageError]:
        checksum, speedup = crc32(payload), self._site.speedup
        packet, faults = self.inbox.admit(mote, uplink, now, checksum), []
        for earlier in sorted(uplink.earlier, key=lambda each: -each.age_s):
            faults += self.inbox.fill(packet, earlier.value, earlier.age_s * speedup)
        if uplink.has_value:
            faults += self.inbox.fill(packet, uplink.value)
        return faults + self._take_energy(packet, uplink, now, checksum)

    def take_retained(self, mote: int, uplink: Uplink, now: Moment) -> list[MessageError]:
        """Only its reading is of use, and of unknown age."""
        packet = Packet(mote, now.site_s, sent=0)
        faults = self.inbox.fill(packet, uplink.value, math.inf) if uplink.has_value else []
        if not packet.readings:
            raise MessageError(Drop.RETAINED, "a retained message is no news")
        self._add_retained(packet)
        return faults

    def take_device(self, reading: DeviceReading, now: Moment) -> list[MessageError]:
        mote, is_live = reading.row, reading.age_s < math.inf
        packet = Packet(mote, now.site_s, sent=int(reading.sent and is_live))
        faults = self.inbox.fill(packet, dict.fromkeys(reading.failed) | reading.values, reading.age_s)
        if packet.readings and not is_live:
            self._add_retained(packet)
        elif packet.sent or packet.readings:
            self.inbox.add(packet)
        if packet.sent:
            self.heard_s[mote] = now.monotonic_s
        if (
            reading.stored_j is not None
            or reading.voltage_v is not None
            or reading.battery_percent is not None
        ):
            energy = Uplink.model_construct(
                stored_j=reading.stored_j if is_live else None,
                voltage_v=reading.voltage_v,
                battery_percent=reading.battery_percent,
            )
            return faults + self._take_energy(packet, energy, now, checksum=0)
        self._pay(packet)
        return faults

    def snapshot(self) -> Parts:
        return {
            "ledger": self.ledger.snapshot(),
            "inbox": self.inbox.snapshot(),
            "screen": self.screen.snapshot(),
            "batteries": self.batteries.snapshot(),
        }

    def restore(self, parts: Parts, rows: Ints, columns: Ints, *, trusted: bool) -> None:
        self.ledger.restore(parts.get("ledger", {}), rows)
        self.inbox.restore(parts.get("inbox", {}), rows, columns, trusted=trusted)
        self.screen.restore(parts.get("screen", {}), rows, columns)
        self.batteries.restore("", parts.get("batteries", {}), rows)
        if not trusted:
            self.ledger.distrust()

    def _add_retained(self, packet: Packet) -> None:
        self.inbox.add(packet)
        self.retained_s[packet.mote] = np.fmin(self.retained_s[packet.mote], packet.site_s)

    def _take_energy(self, packet: Packet, uplink: Uplink, now: Moment, checksum: int) -> list[MessageError]:
        mote, site = packet.mote, self._site
        self._pay(packet)
        if self.ledger.tells_store(mote, uplink):
            try:
                self.ledger.report(mote, uplink, now, checksum)
            except MessageError as fault:
                if fault.reason is not Drop.STALE_REPORT:  # overtaken by a report, which does no harm
                    return [fault]
        elif uplink.battery_percent is not None or uplink.voltage_v is not None:
            device = site.devices.get(mote)
            range_v = (device.battery_v if device else None) or (site.cutoff_v[mote], math.nan)
            self.batteries.note(mote, now.site_s, uplink.battery_percent, uplink.voltage_v, range_v)
        return []

    def _pay(self, packet: Packet) -> None:
        """A commanded mote counts its reports in `seq` too, so there a gap is no lost uplink."""
        if packet.sent:
            self.ledger.pay_uplinks(packet.mote, 1 if self._site.commanded[packet.mote] else packet.sent)
