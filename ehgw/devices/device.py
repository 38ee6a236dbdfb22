"""A configured device, and what one of its messages says."""

from dataclasses import dataclass, field

from ehgw.devices.catalogue import STATUS_FIELDS, DownlinkTemplate, Profile, Stack


@dataclass(frozen=True, slots=True)
class DeviceField:
    """One value of a device: scale · (what `path` finds) + offset, on `topic`, where `match` holds."""

    name: str
    topic: str
    path: str
    match: tuple[tuple[str, object], ...] = ()
    scale: float = 1.0
    offset: float = 0.0
    optional: bool = False
    """Its absence is no fault, as for all that a stack adds."""

    @property
    def is_quantity(self) -> bool:
        return self.name not in STATUS_FIELDS


@dataclass(frozen=True, eq=False)
class Device:
    mote: str
    topic: str
    """Its own, or its first field's."""
    fields: tuple[DeviceField, ...]
    broker: str | None = None
    """A key of `[brokers]`; None for `[mqtt]`."""
    stack_name: str | None = None
    stack: Stack | None = None
    profile_name: str | None = None
    profile: Profile | None = None
    downlink: DownlinkTemplate | None = None
    """Set where the gateway controls its interval."""
    f_port: int | None = None
    dry_run: bool = False
    battery_v: tuple[float, float] | None = None
    """Empty and full."""

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.fields if each.is_quantity)


@dataclass(frozen=True, slots=True)
class DeviceReading:
    """What one message says of one device. Copies are already left out, and order needs no more checks."""

    row: int
    values: dict[str, float] = field(default_factory=dict)
    """By quantity; empty where the message has only a battery level, say."""
    age_s: float = 0.0
    """In site time; infinite where it is unknown, as for a retained message."""
    seq: int | None = None
    stored_j: float | None = None
    voltage_v: float | None = None
    battery_percent: float | None = None
    failed: tuple[str, ...] = ()
    """The quantities for which it says `nan`, `unavailable` or the like."""
    sent: bool = True
    """Whether it stands for a packet from the device, and not for a cache or a server's event."""
    topic: str = ""
    f_port: int | None = None
    accepted: bool | None = None
    """The stack's answer to a downlink."""
