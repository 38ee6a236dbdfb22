"""The keys that put a mote on another stack's topics, and the devices that they describe."""

import difflib
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Annotated, TypeVar

from pydantic import AfterValidator

from ehgw.devices import Device, DeviceField
from ehgw.devices.catalogue import (
    STATUS_FIELDS,
    FieldOptions,
    Fields,
    FPort,
    Match,
    TopicFilter,
)
from ehgw.devices.filters import check_filter
from ehgw.errors import InputError
from ehgw.files.config.devices_catalogue import Catalogue
from ehgw.files.config.devices_downlink import checked_downlink
from ehgw.files.document import Id, Schema

_T = TypeVar("_T")


def _checked_range(volts: list[float]) -> list[float]:
    if len(volts) != 2 or not 0 <= volts[0] < volts[1]:
        raise ValueError("should be the volts of an empty and of a full battery, like [2.4, 3.0]")
    return volts


class DeviceDefaults(Schema):
    """What `[mote_defaults]` may say for every mote that has a topic."""

    stack: Id | None = None
    profile: Id | None = None
    broker: Id | None = None
    fields: Fields | None = None
    f_port: FPort | None = None
    dry_run: bool | None = None
    battery_v: Annotated[list[float], AfterValidator(_checked_range)] | None = None


class DeviceOptions(DeviceDefaults):
    topic: TopicFilter | None = None
    match: Match | None = None
    downlink_topic: TopicFilter | None = None

    @property
    def is_device(self) -> bool:
        """Whether it names a topic, for itself or for a field."""
        return bool(self.topic) or any(each.topic for each in (self.fields or {}).values())


def build_devices(
    motes: Sequence[str],
    options: Mapping[str, DeviceOptions],
    defaults: DeviceDefaults,
    *,
    catalogue: Catalogue,
    quantities: Sequence[str],
    brokers: Collection[str],
    interval_s: Mapping[str, tuple[float, float]],
) -> dict[int, Device]:
    """The devices among `motes`, by row. `interval_s` has the limits of those under that control."""
    shared = {
        key: value for key in DeviceDefaults.model_fields if (value := getattr(defaults, key)) is not None
    }
    devices: dict[int, Device] = {}
    told: dict[object, str] = {}
    for row, mote in enumerate(motes):
        own = options.get(mote)
        try:
            if not own or not own.is_device:
                _check_plain_mote(own, sets_interval=mote in interval_s)
                continue
            own = own.model_copy(update={key: shared[key] for key in shared if getattr(own, key) is None})
            if own.broker is not None:
                _choose("broker", own.broker, dict.fromkeys(brokers))
            devices[row] = device = _device(mote, own, catalogue, quantities, interval_s.get(mote))
            if device.downlink and (other := told.setdefault(_address(device, own), mote)) != mote:
                raise InputError(f'control: {other} sets this device\'s interval already; use "none"')
        except InputError as error:
            raise InputError(f"motes.{mote}.{error}") from None
    return devices


def _check_plain_mote(options: DeviceOptions | None, *, sets_interval: bool) -> None:
    if sets_interval:
        raise InputError('topic: missing; control = "interval" is for a device on its own stack')
    for key in DeviceOptions.model_fields if options else ():
        if getattr(options, key):
            raise InputError(f"topic: missing; {key} goes with it")


def _device(
    mote: str,
    options: DeviceOptions,
    catalogue: Catalogue,
    quantities: Sequence[str],
    interval_s: tuple[float, float] | None,
) -> Device:
    stack = _choose("stack", options.stack, catalogue.all_stacks()) if options.stack else None
    profile_name = options.profile or (stack.profile if stack and interval_s else None)
    profile = _choose("profile", profile_name, catalogue.all_profiles()) if profile_name else None
    fields = list(_own_fields(options, quantities))
    topic = options.topic or next(each.topic for each in fields if each.is_quantity)
    groups = stack.groups(topic) if stack else None
    given = {each.name for each in fields}
    implied = (stack.fields if stack else {}) | (profile.fields if profile and interval_s else {})
    for name, each in implied.items():
        if name not in given and (groups is not None or not each.topic):
            fields.append(_implied_field(name, each, options, topic, (groups or {}) | {"mote": mote}))
    downlink = interval_s and checked_downlink(
        stack, profile, topic, options.downlink_topic, options.f_port, interval_s
    )
    return Device(
        mote=mote,
        topic=topic,
        fields=tuple(fields),
        broker=options.broker,
        stack_name=options.stack,
        stack=stack,
        profile_name=profile_name,
        profile=profile,
        downlink=downlink,
        f_port=options.f_port,
        dry_run=bool(options.dry_run),
        battery_v=(options.battery_v[0], options.battery_v[1]) if options.battery_v else None,
    )


def _address(device: Device, options: DeviceOptions) -> object:
    """The same for two motes that are probes of one device."""
    groups = device.stack.groups(device.topic) if device.stack else None
    named = device.downlink.names() if device.downlink else ()
    parts = tuple((groups or {}).get(name) for name in named)
    return device.broker, device.downlink and device.downlink.topic, parts, _match(options.match)


def _choose(key: str, name: str, known: Mapping[str, _T]) -> _T:
    if name in known:
        return known[name]
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else f"there are: {', '.join(known) or 'none'}"
    raise InputError(f"{key}: {name!r:.80} is unknown; {hint}")


def _own_fields(options: DeviceOptions, quantities: Sequence[str]) -> Iterator[DeviceField]:
    """A mote that names no quantity has all: under their own names, or alone as a bare number."""
    fields = options.fields or {}
    for name in fields:
        _choose("fields", name, dict.fromkeys([*quantities, *STATUS_FIELDS]))
    if not fields.keys() & quantities:
        alone = "not_null(value, @)" if list(quantities) == ["value"] else None
        fields = {name: FieldOptions(path=alone or f'"{name}"') for name in quantities} | fields
    for name, each in fields.items():
        if not (topic := each.topic or options.topic):
            raise InputError(f"fields.{name}.topic: missing, and the mote has none of its own")
        match = options.match if each.match is None and topic == options.topic else each.match
        yield DeviceField(name, topic, each.path, _match(match), each.scale, each.offset, each.optional)


def _match(match: Match | None) -> tuple[tuple[str, object], ...]:
    for path, value in (match or {}).items():
        if not isinstance(value, str | int | float):
            hint = '; quote a path with dots, as in "a.b" = 1' if isinstance(value, dict) else ""
            raise InputError(f"match.{path}: should be text, a number, true or false{hint}")
    return tuple(sorted((match or {}).items()))


def _implied_field(
    name: str, field: FieldOptions, options: DeviceOptions, topic: str, names: Mapping[str, str]
) -> DeviceField:
    """A field of the stack or the profile, with the names in its braces filled in."""
    try:
        match = field.match and {path: str(value).format_map(names) for path, value in field.match.items()}
        topic = check_filter(field.topic.format_map(names)) if field.topic else topic
    except (KeyError, IndexError, ValueError) as error:
        raise InputError(f"stack: its field {name} cannot be filled in for {topic!r:.80}: {error}") from None
    shared = _match(match or options.match)
    return DeviceField(name, topic, field.path, shared, field.scale, field.offset, optional=True)
