"""What is wrong with a device's messages, kept until they show that it has passed."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import islice, takewhile
from typing import Any

from ehgw.devices.paths import leaves, to_path
from ehgw.devices.reading.settings import READING

_LEAVES_SEEN = 2000


class DeviceFaultKind(StrEnum):
    PATH_FINDS_NOTHING = "path_finds_nothing"
    MATCH_FINDS_NOTHING = "match_finds_nothing"
    FAILED_SENSOR = "failed_sensor"
    NEW_ID = "new_id"
    SHARED_ID = "shared_id"
    WRONG_CLOCK = "wrong_clock"
    MILLIVOLTS = "millivolts"


@dataclass(frozen=True, slots=True)
class DeviceFault:
    row: int
    kind: DeviceFaultKind
    cause: str
    """A whole sentence with no full stop. It holds text from the network."""
    field: str = ""
    path: str = ""
    topic: str = ""
    keys: tuple[str, ...] = ()
    """For a path that finds nothing, those that would have found something."""


class FaultList:
    """At most one fault for each device, kind and field."""

    def __init__(self) -> None:
        self._faults: dict[tuple[int, DeviceFaultKind, str], DeviceFault] = {}

    def note(self, fault: DeviceFault) -> None:
        self._faults[fault.row, fault.kind, fault.field] = fault

    def clear(self, row: int, kind: DeviceFaultKind, field: str = "") -> None:
        if self._faults:
            self._faults.pop((row, kind, field), None)

    def all(self) -> tuple[DeviceFault, ...]:
        return tuple(self._faults.values())


def keys_near(path: str, document: Any) -> tuple[str, ...]:
    """The paths that do find something in a document, those that begin most like `path` first."""
    paths = [to_path(steps)[:120] for steps, _ in islice(leaves(document), _LEAVES_SEEN)]

    def shared(other: str) -> int:
        return sum(takewhile(bool, map(str.__eq__, path.lower(), other.lower())))

    paths.sort(key=lambda other: (-shared(other), other.count(".")))
    return tuple(paths[: READING.keys_shown])
