"""The devices on one topic filter, told apart by what `match` finds in a message."""

from collections import Counter
from dataclasses import dataclass, field

from ehgw.devices.device import DeviceField
from ehgw.devices.paths import finder, to_number
from ehgw.devices.reading.faults import DeviceFault, DeviceFaultKind, FaultList, keys_near
from ehgw.devices.reading.sender import ParsedMessage, Sender
from ehgw.devices.reading.settings import READING

_Identity = tuple[object, ...]
Listeners = dict[Sender, list[DeviceField]]


def _comparable(found: object) -> object:
    """47, 47.0 and "47" are one id, as stacks differ in how they write it; "0e47" is no number."""
    if isinstance(found, str):
        return found
    if (number := to_number(found)) is not None:
        return str(int(found) if isinstance(found, int) else int(number) if number.is_integer() else number)
    return None if found is None else repr(found)


@dataclass
class MatchTable:
    """The devices whose `match` has the same keys, by their values: one look-up a message."""

    paths: tuple[str, ...]
    _faults: FaultList
    _listeners: dict[_Identity, Listeners] = field(default_factory=dict)
    _by_stable_part: dict[_Identity, list[Sender]] = field(default_factory=dict)
    _unstable: int | None = None
    _strangers: Counter[Sender] = field(default_factory=Counter)
    _keyless: int = 0
    _has_matched: bool = False

    def add(self, sender: Sender, each: DeviceField) -> None:
        identity = tuple(_comparable(value) for _, value in each.match)
        listeners = self._listeners.setdefault(identity, {})
        stack = sender.device.stack
        if sender not in listeners and stack and stack.unstable in self.paths and len(self.paths) > 1:
            self._unstable = self.paths.index(stack.unstable)
            self._by_stable_part.setdefault(self._stable_part(identity), []).append(sender)
        listeners.setdefault(sender, []).append(each)

    def find(self, message: ParsedMessage) -> Listeners:
        """The devices that this message is from, each with the fields to read."""
        if not self.paths:
            return self._listeners[()]
        identity = tuple(_comparable(finder(path)(message.document)) for path in self.paths)
        listeners = self._listeners.get(identity, {})
        if not self._has_matched:
            self._watch_keys(identity, message)
        for sender in listeners:
            if self._strangers.pop(sender, 0):
                self._faults.clear(sender.row, DeviceFaultKind.NEW_ID)
        if not listeners and self._unstable is not None:
            self._watch_doubles(identity, self._unstable, message)
        return listeners

    def _stable_part(self, identity: _Identity) -> _Identity:
        return tuple(value for place, value in enumerate(identity) if place != self._unstable)

    def _watch_keys(self, identity: _Identity, message: ParsedMessage) -> None:
        """Until one message has had every key, a key may be misspelt."""
        self._has_matched = None not in identity
        self._keyless += 1
        if not self._has_matched and self._keyless > 1:
            return
        kind = DeviceFaultKind.MATCH_FINDS_NOTHING
        path = "" if self._has_matched else self.paths[identity.index(None)]
        keys = keys_near(path, message.document)
        cause = f"no message on {message.topic} has had {path} for match; the first had {', '.join(keys)}"
        for listeners in self._listeners.values():
            for sender, fields in listeners.items():
                if self._has_matched:
                    self._faults.clear(sender.row, kind)
                elif not all(each.optional for each in fields):
                    self._faults.note(DeviceFault(sender.row, kind, cause, "", path, message.topic, keys))

    def _watch_doubles(self, identity: _Identity, unstable: int, message: ParsedMessage) -> None:
        """A silent device whose double keeps talking has likely drawn a new id, as at a battery swap."""
        senders = self._by_stable_part.get(self._stable_part(identity), [])
        if len(senders) > READING.strangers:  # among so many, a neighbour's says nothing about any one
            return
        for sender in senders:
            self._strangers[sender] += 1
            if self._strangers[sender] >= READING.strangers:
                path = self.paths[unstable]
                cause = f"it is silent, and one like it with {path} = {identity[unstable]!s:.40} is heard"
                kind = DeviceFaultKind.NEW_ID
                self._faults.note(DeviceFault(sender.row, kind, cause, "", path, message.topic))
