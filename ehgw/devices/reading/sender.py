"""One device's messages, as readings: its values, their age, and whether they are news."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ehgw.devices.device import Device, DeviceField, DeviceReading
from ehgw.devices.paths import finder, to_number
from ehgw.devices.reading.clock import SenderClock, to_unix_s
from ehgw.devices.reading.copies import Arrival, CountedFrames, Frame, UncountedFrames
from ehgw.devices.reading.faults import DeviceFault, DeviceFaultKind, FaultList, keys_near
from ehgw.devices.reading.settings import READING
from ehgw.wire.messages import Drop, MessageError


@dataclass(slots=True)
class ParsedMessage:
    """A parsed message, and how it came."""

    topic: str
    document: Any
    retained: bool
    site_s: float
    unix_s: float
    resent: bool = False
    """Its stack has just started, and sends its cache again."""


class Sender:
    """What the reader remembers of one device."""

    def __init__(self, row: int, device: Device, faults: FaultList, slot_s: float, speedup: float) -> None:
        self.row, self.device, self._faults, self._speedup = row, device, faults, speedup
        repeat_s = device.stack.repeat_s if device.stack else READING.repeat_s
        self._repeat_s = min(repeat_s * speedup, slot_s / 2)
        self._counted, self._uncounted, self._clock = CountedFrames(), UncountedFrames(), SenderClock()
        self._latest_stamp_s = -math.inf
        self._misses: dict[str, int] = {}
        self._ever_found: set[str] = set()

    def read(self, fields: Sequence[DeviceField], message: ParsedMessage) -> DeviceReading | None:
        """What these fields find; None if it says nothing of the device. Raises `MessageError` for a copy."""
        found = {each.name: finder(each.path)(message.document) for each in fields}
        values, status, failed = self._numbers(fields, found, message)
        seq = int(status["seq"]) if "seq" in status else None
        if seq is None and "seq" in found and self.device.stack:
            seq = self.device.stack.absent_seq
        accepted = found.get("accepted")
        if not (values or status or failed or seq is not None or isinstance(accepted, bool)):
            return None
        age_s, sent = math.inf, False
        if not message.retained:
            sent = bool(values or failed) or seq is not None
            frame = Frame(seq, found.get("time"), values, message.site_s)
            values, age_s = self._news(frame, message) if sent else (values, 0.0)
        return DeviceReading(
            self.row,
            values,
            age_s,
            seq,
            status.get("stored_j"),
            self._volts(status.get("voltage_v")),
            status.get("battery_percent"),
            failed,
            sent and not (message.resent and age_s > 0),
            message.topic,
            int(status["f_port"]) if "f_port" in status else None,
            accepted if isinstance(accepted, bool) and not message.retained else None,
        )

    def _numbers(
        self, fields: Sequence[DeviceField], found: dict[str, Any], message: ParsedMessage
    ) -> tuple[dict[str, float], dict[str, float], tuple[str, ...]]:
        """The quantities, the other numbers, and the quantities whose sensor has failed."""
        values: dict[str, float] = {}
        status: dict[str, float] = {}
        failed: list[str] = []
        absent_probe = self.device.stack.absent_probe if self.device.stack else ()
        for each in fields:
            raw = found[each.name]
            number = None if each.name == "time" else to_number(raw)
            if number is not None and not (each.is_quantity and number in absent_probe):
                (values if each.is_quantity else status)[each.name] = number * each.scale + each.offset
                self._faults.clear(self.row, DeviceFaultKind.FAILED_SENSOR, each.name)
            elif raw is None or isinstance(raw, dict | list):
                if not each.optional:
                    self._miss(each, message, failed)
                continue
            elif each.is_quantity:
                self._fail(each, raw, message, failed)
            if not each.optional:
                self._ever_found.add(each.name)
                self._misses.pop(each.name, None)
                self._faults.clear(self.row, DeviceFaultKind.PATH_FINDS_NOTHING, each.name)
        return values, status, tuple(failed)

    def _fail(self, field: DeviceField, raw: Any, message: ParsedMessage, failed: list[str]) -> None:
        failed.append(field.name)
        said = "null" if raw is None else f"{raw!r:.40}"
        cause = f"it sends {said} for {field.name}, which is no reading"
        kind = DeviceFaultKind.FAILED_SENSOR
        self._faults.note(DeviceFault(self.row, kind, cause, field.name, field.path, message.topic))

    def _miss(self, field: DeviceField, message: ParsedMessage, failed: list[str]) -> None:
        """A path that has never found anything is a fault at once; one that has, only if it lasts."""
        if field.is_quantity and _holds_null(field.path, message.document):
            self._fail(field, None, message, failed)
            return
        self._misses[field.name] = misses = self._misses.get(field.name, 0) + 1
        known = field.name in self._ever_found
        if self.device.stack and self.device.stack.partial:
            allowed = READING.partial_misses if known else READING.misses
        else:
            allowed = READING.misses if known else 1
        if misses >= allowed and (misses - allowed) % READING.misses == 0:
            keys = keys_near(field.path, message.document)
            cause = f"{field.path} finds no {field.name} on {message.topic}, which has {', '.join(keys)}"
            kind = DeviceFaultKind.PATH_FINDS_NOTHING
            self._faults.note(DeviceFault(self.row, kind, cause, field.name, field.path, message.topic, keys))

    def _news(self, frame: Frame, message: ParsedMessage) -> tuple[dict[str, float], float]:
        """The values that are no copies, and their age in site time."""
        stamp_s = None if frame.stamp is None else to_unix_s(frame.stamp)
        values, known_age = frame.values, True
        if frame.seq is not None:
            later = stamp_s is not None and stamp_s > self._latest_stamp_s
            arrival = self._counted.place(frame, frame.seq, stamped_later=later)
            if arrival is Arrival.COPY:
                raise MessageError(Drop.DUPLICATE, f"a copy of message {frame.seq}")
            known_age = arrival is Arrival.NEW
            shared = (
                self._counted.has_two_senders and "its counter jumps between two runs, as from two boards"
            )
            self._set_fault(DeviceFaultKind.SHARED_ID, shared)
        elif values:
            known_age = not message.resent or self._uncounted.has_changed(values)
            values = self._uncounted.news(frame, self._repeat_s, stamps_differ=self._speedup == 1)
            if not values:
                raise MessageError(Drop.DUPLICATE, "a copy of the message before")
        delay_s = 0.0 if stamp_s is None else self._delay_s(stamp_s, message.unix_s)
        return values, delay_s * self._speedup if delay_s or known_age else math.inf

    def _delay_s(self, stamp_s: float, unix_s: float) -> float:
        self._latest_stamp_s = max(self._latest_stamp_s, stamp_s)
        delay_s, offset_s = self._clock.delay_s(stamp_s, unix_s), self._clock.offset_s
        is_wrong = abs(offset_s) > READING.wrong_clock_s and self._speedup == 1
        side = "behind" if offset_s > 0 else "ahead of"
        self._set_fault(
            DeviceFaultKind.WRONG_CLOCK,
            is_wrong and f"its time stamps are {abs(offset_s) / 60:,.0f} min {side} this machine's clock",
        )
        return delay_s

    def _volts(self, voltage_v: float | None) -> float | None:
        if voltage_v is None:
            return None
        too_high = voltage_v > READING.millivolts_v
        cause = (
            too_high and f"voltage_v is {voltage_v:g}, which looks like millivolts and needs scale = 0.001"
        )
        self._set_fault(DeviceFaultKind.MILLIVOLTS, cause)
        return None if too_high else voltage_v

    def _set_fault(self, kind: DeviceFaultKind, cause: str | bool) -> None:
        """Note the fault, or clear it if there is no cause."""
        if isinstance(cause, str):
            self._faults.note(DeviceFault(self.row, kind, cause))
        else:
            self._faults.clear(self.row, kind)


def _holds_null(path: str, document: Any) -> bool:
    """Whether the path's last key is there, with null: JMESPath does not tell that from its absence."""
    if document is None:
        return True
    outer, _, key = path.rpartition(".")
    try:
        table = finder(outer or "@")(document)
    except ValueError:
        return False
    return isinstance(table, dict) and table.get(key.strip('"'), False) is None
