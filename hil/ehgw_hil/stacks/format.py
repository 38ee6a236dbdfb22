"""What the formats of all stacks share."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum, auto
from typing import Any, ClassVar

from ehgw.wire.messages import Publish


@dataclass(frozen=True)
class SensorPacket:
    """What a device has to say."""

    readings: Mapping[str, float]
    """By quantity, in °C where it is a temperature."""
    counter: int
    """Its packets since it started, before this one."""
    charge: float
    """Of its battery, from 0 to 1."""
    unix_s: float

    @property
    def percent(self) -> int:
        return round(100 * self.charge)

    @property
    def volts(self) -> float:
        """Two alkaline cells."""
        return round(2.2 + self.charge, 3)

    @property
    def time(self) -> datetime:
        return datetime.fromtimestamp(self.unix_s, UTC)


@dataclass(frozen=True)
class DeviceSetting:
    """What a downlink asks of a device."""

    interval_s: float
    change: float | None = None
    """Of the temperature: it sends at once when that has moved this far."""
    answer: Publish | None = None
    """What the stack publishes when the device has taken it."""


class DownlinkTiming(Enum):
    """When a device hears a downlink."""

    AT_ONCE = auto()
    AFTER_UPLINK = auto()
    """One from a queue, as in LoRaWAN's class A."""
    RETAINED = auto()
    """The latest, when it wakes."""


class DeviceFormat(ABC):
    """One device's topics and payloads."""

    PROFILES: ClassVar[tuple[str, ...]] = ()
    KEYS: ClassVar[dict[str, str]] = {}
    """The stack's words for quantities. Any other keeps its name, and a site's only one is a temperature."""
    downlink_timing = DownlinkTiming.AT_ONCE

    def __init__(self, mote: str, number: int, quantities: Sequence[str], profile: str | None) -> None:
        self.mote, self.number, self.profile = mote, number, profile
        self.kinds = {name: "temperature" if name == "value" else name for name in quantities}

    @property
    def downlink_topic(self) -> str | None:
        return None

    @abstractmethod
    def configuration(self) -> dict[str, Any]:
        """The keys under the gateway's `[motes.ID]` that read it."""

    @abstractmethod
    def messages(self, packet: SensorPacket) -> list[Publish]:
        """What one packet becomes on the broker."""

    def read_downlink(self, payload: bytes) -> DeviceSetting | None:
        """None if it is for another device. Raises `ValueError`, `LookupError` or `TypeError` at nonsense."""
        raise ValueError("this device takes no downlinks")

    def key(self, quantity: str) -> str:
        return self.KEYS.get(self.kinds[quantity], self.kinds[quantity])

    def keyed(self, packet: SensorPacket) -> dict[str, float]:
        return {self.key(name): round(value, 2) for name, value in packet.readings.items()}

    def paths(self, inside: str = "") -> dict[str, Any]:
        return {name: f'{inside}"{self.key(name)}"' for name in self.kinds}


def json_message(topic: str, body: Mapping[str, Any]) -> Publish:
    return Publish(topic, json.dumps(body, separators=(",", ":")).encode())
