"""Readings that nobody asked for, kept until the slot's fusion: each counts once, and only if it is valid."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from ehgw.gateway.ledger.ordering import MessageOrder
from ehgw.gateway.screen import Screen
from ehgw.gateway.site import Site
from ehgw.gateway.timetable import Moment
from ehgw.model.arrays import Ints, Snapshot
from ehgw.model.snapshot import stored
from ehgw.wire.messages import Drop, MessageError, Reading, Uplink

_SAME_READING_S = 2.0
"""Real seconds by which transit and a rounded `age_s` may shift a reading that is sent twice."""


@dataclass(slots=True)
class Received:
    """A valid reading in a packet."""

    quantity: int = stored("quantity")
    value: float = stored("value")
    age_s: float = stored("age_s", 0.0)
    """When its packet arrived, in site time: 0 for a reading of just now, infinite for a retained one."""


@dataclass(slots=True)
class Packet:
    """One uplink, or one message of a device."""

    mote: int = stored("mote")
    site_s: float = stored("site_s")
    """When it arrived."""
    sent: int = stored("sent", 1)
    """The messages that the mote has sent since the last one heard, by its counter: 1 if none was lost.

    It is 0 for a retained message, which the broker repeats and the mote did not send.
    """
    rebooted: bool = stored("rebooted", False)
    rule: int | None = stored("rule", None)
    readings: list[Received] = stored("readings", factory=list)
    """Oldest first."""


_ORDERS = TypeAdapter(list[MessageOrder])
_PACKETS = TypeAdapter(list[Packet], config=ConfigDict(ser_json_inf_nan="constants"))


class Inbox:
    def __init__(self, site: Site, screen: Screen) -> None:
        self._site, self._screen = site, screen
        self._orders = [MessageOrder() for _ in site.motes]
        self._waiting: list[Packet] = []
        self.shared_id = np.zeros(len(site.motes), bool)

    def admit(self, mote: int, uplink: Uplink, now: Moment, checksum: int) -> Packet:
        """The uplink's packet, still without readings. Raises `MessageError` for a copy or a late one."""
        order, boot, seq = self._orders[mote], uplink.boot, uplink.seq
        packet = Packet(mote, now.site_s, order.sent_since(boot, seq), boot != order.boot, uplink.rule)
        if checksum == order.checksum and (seq is not None or now.slot == order.slot):
            raise MessageError(Drop.DUPLICATE, "this uplink has come before")
        is_news = order.accept(boot, seq, now.slot, checksum)
        self.shared_id[mote] = order.shared
        if not is_news:
            raise MessageError(Drop.LATE, f"boot {boot}, seq {seq} was overtaken by a later uplink")
        return self.add(packet)

    def add(self, packet: Packet) -> Packet:
        self._waiting.append(packet)
        return packet

    def fill(
        self, packet: Packet, readings: Reading | dict[str, Reading], age_s: float = 0.0
    ) -> list[MessageError]:
        """Put into a packet what is valid and new among readings `age_s` old, and return what is wrong."""
        screen, mote, taken_s, faults = self._screen, packet.mote, packet.site_s - age_s, []
        by_name = readings if isinstance(readings, dict) else {self._site.quantities[0].name: readings}
        for name, reading in by_name.items():
            try:
                quantity = screen.quantity(mote, name)
                value = screen.reading(quantity, mote, reading, is_present=not age_s)
            except MessageError as fault:
                faults.append(fault)
                continue
            if not age_s or self._is_new(quantity, mote, value, taken_s):
                screen.keep(quantity, mote, value, taken_s)
                packet.readings.append(Received(quantity, value, age_s))
        return faults

    def take(self) -> list[Packet]:
        """What has come since the last call, in order of arrival."""
        taken, self._waiting = self._waiting, []
        return taken

    def snapshot(self) -> Snapshot:
        orders = _ORDERS.dump_json(self._orders, by_alias=True, exclude_defaults=True)
        waiting = _PACKETS.dump_json(self._waiting, by_alias=True, exclude_defaults=True)
        return {"orders": np.frombuffer(orders, np.uint8), "waiting": np.frombuffer(waiting, np.uint8)}

    def restore(self, snapshot: Snapshot, rows: Ints, columns: Ints, *, trusted: bool) -> None:
        """Unless the snapshot is `trusted`, the packets that waited in it have most likely been fused."""
        if "orders" in snapshot:
            orders = _ORDERS.validate_json(snapshot["orders"].tobytes())
            self._orders = [orders[row] if row >= 0 else MessageOrder() for row in rows]
        if trusted and "waiting" in snapshot:
            motes, places = ({old: new for new, old in enumerate(each.tolist())} for each in (rows, columns))
            for packet in _PACKETS.validate_json(snapshot["waiting"].tobytes()):
                if (mote := motes.get(packet.mote)) is not None:
                    kept = [
                        replace(r, quantity=places[r.quantity])
                        for r in packet.readings
                        if r.quantity in places
                    ]
                    kept = [each for each in kept if self._site.quantities[each.quantity].members[mote]]
                    self.add(replace(packet, mote=mote, readings=kept))

    def _is_new(self, quantity: int, mote: int, value: float, taken_s: float) -> bool:
        """Motes repeat earlier readings in case of loss, and a broker repeats retained ones."""
        same = value == self._screen.latest[quantity, mote]
        if taken_s == -math.inf:
            return not same
        slack_s = same * _SAME_READING_S * self._site.speedup
        return not taken_s <= self._screen.latest_s[quantity, mote] + slack_s
