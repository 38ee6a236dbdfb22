"""What a file in stacks/ or profiles/ may say; docs/devices.md explains each key."""

import math
import re
from collections.abc import Iterator
from string import Formatter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from ehgw.devices.filters import check_filter, has_wildcard
from ehgw.devices.paths import finder, leaves

STATUS_FIELDS = ("stored_j", "voltage_v", "battery_percent", "seq", "time", "f_port", "accepted")
"""Any other field is a quantity."""
DOWNLINK_NAMES = ("mote", "interval", "data", "f_port", "change")
"""What a downlink may name in braces, beside the groups of its stack's `topic`."""


def _checked_path(text: str) -> str:
    finder(text)
    return text


def _checked_pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"no regular expression: {error}") from None
    return text


def _names_in(text: str) -> Iterator[str]:
    for _, name, spec, conversion in Formatter().parse(text):
        if name is not None and (spec or conversion or not name.isidentifier()):
            raise ValueError(f"{text!r:.80} should have only plain names in braces; write {{{{ for a brace")
        yield from filter(None, [name])


def _as_table(given: Any) -> Any:
    return {"path": given} if isinstance(given, str) else given


_Text = Annotated[str, Field(min_length=1, max_length=1024)]
_Pattern = Annotated[_Text, AfterValidator(_checked_pattern)]
_Seconds = Annotated[float, Field(ge=0, le=1e9)]
JsonPath = Annotated[_Text, AfterValidator(_checked_path)]
TopicFilter = Annotated[_Text, AfterValidator(check_filter)]
FPort = Annotated[int, Field(ge=1, le=223)]
Match = dict[JsonPath, Any]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class FieldOptions(_Entry):
    """Where a value is: scale · (what `path` finds) + offset. A bare path may stand for the table."""

    path: JsonPath = "@"
    topic: TopicFilter | None = None
    match: Match | None = None
    scale: float = 1.0
    offset: float = 0.0
    optional: bool = False
    """Few messages have it, so its absence is no fault."""


Fields = dict[str, Annotated[FieldOptions, BeforeValidator(_as_table)]]


class DownlinkTemplate(_Entry):
    """A message to a device. A value that is one name in braces takes that name's type."""

    topic: _Text
    payload: Any
    retain: bool = False

    def names(self) -> Iterator[str]:
        """All that it names in braces."""
        for _, text in leaves([self.topic, self.payload]):
            if isinstance(text, str):
                yield from _names_in(text)

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        if has_wildcard(check_filter(self.topic)):
            raise ValueError("topic should have no + or #")
        if not all(isinstance(value, str | int | float) for _, value in leaves(self.payload)):
            raise ValueError("payload should hold only text, numbers, true and false")
        list(self.names())
        return self


class Survey(_Entry):
    """How `ehgw discover` knows a stack's messages, and tells its devices apart."""

    requires: JsonPath = "@"
    """Finds something in each of its messages, and in no other stack's."""
    hint: _Pattern | None = None
    """Found in a topic, this does as well."""
    ignore: JsonPath | None = None
    """Finds something in a message that is of no use, as from a passing car."""
    readings: JsonPath = "@"
    skip_keys: _Pattern | None = None
    name: JsonPath | None = None
    make: JsonPath | None = None
    """Text in which a profile's `makes` are sought."""
    identity: list[JsonPath] = Field(default_factory=list)
    """What tells apart the devices that share a topic."""
    any_level: list[str] = Field(default_factory=list)
    """Groups of `topic` that name the receiver and not the device."""
    units: dict[str, JsonPath] = Field(default_factory=dict)
    """For a quantity, where a message names its unit."""
    last_resort: bool = False
    """Its `topic` fits nearly all, so the other stacks are tried first."""


class Stack(_Entry):
    """How one program puts its devices on MQTT."""

    title: _Text
    topic: _Pattern
    """Matches a device's topic whole. Other topics here name its groups in braces."""
    skip: _Pattern | None = None
    """Found in the topics that hold no device's reading."""
    fields: Fields = Field(default_factory=dict)
    """Where time, counter and battery are, when a message has them."""
    absent_seq: int | None = None
    absent_probe: list[float] = Field(default_factory=list)
    repeat_s: _Seconds = 0.5
    """With no counter, the same value again within this time is a copy."""
    partial: bool = False
    """A message may hold just one of a device's quantities."""
    unstable: JsonPath | None = None
    """The key of `match` that a device may draw anew."""
    state_topic: _Text | None = None
    """Where the program says `offline` and `online`, if it sends its cache again as it starts."""
    profile: _Text | None = None
    downlink: DownlinkTemplate | None = None
    discover: Survey | None = None

    @model_validator(mode="after")
    def _names_its_groups(self) -> Self:
        if unknown := set(_names_in(self.state_topic or "")) - set(re.compile(self.topic).groupindex):
            raise ValueError(f"state_topic names {{{min(unknown)}}}, which is no group of topic")
        return self

    def groups(self, topic: str) -> dict[str, str] | None:
        """The named parts of a device's topic, or None if it is not one of this stack's."""
        found = re.fullmatch(self.topic, topic)
        return found.groupdict("") if found else None

    def skips(self, topic: str) -> bool:
        return bool(self.skip and re.search(self.skip, topic))


class PayloadBytes(_Entry):
    """A binary command: `prefix`, the interval in `width` bytes, `suffix`, and a checksum of all three."""

    prefix: Annotated[str, Field(pattern=r"^([0-9A-Fa-f]{2} ?)*$")] = ""
    width: Annotated[int, Field(ge=1, le=8)]
    order: Literal["big", "little"] = "big"
    suffix: Annotated[str, Field(pattern=r"^([0-9A-Fa-f]{2} ?)*$")] = ""
    crc: Literal["kermit", "modbus"] | None = None
    crc_order: Literal["big", "little"] = "big"


class Profile(_Entry):
    """How one make of device is told its interval: by bytes in its stack's downlink, or by its own."""

    confirmed: bool = False
    """Whether all of this is from the maker's own source or manual."""
    note: str = ""
    makes: _Pattern | None = None
    unit_s: Annotated[float, Field(gt=0, le=86_400)] = 1.0
    min_interval_s: Annotated[float, Field(gt=0, le=1e9)]
    max_interval_s: _Seconds
    bytes: PayloadBytes | None = None
    f_port: FPort | None = None
    f_port_offset: int | None = None
    """The port is this much above the uplink's, once that is known."""
    downlink: DownlinkTemplate | None = None
    fields: Fields = Field(default_factory=dict)
    sends_on_change: bool = False
    """The interval is only the longest silence."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not self.bytes and not self.downlink:
            raise ValueError("needs [bytes], which its stack's downlink carries, or a [downlink] of its own")
        if self.max_interval_s < self.min_interval_s:
            raise ValueError("max_interval_s should not be below min_interval_s")
        if self.bytes and self.max_interval_s / self.unit_s >= 256**self.bytes.width:
            raise ValueError(f"max_interval_s does not fit in {self.bytes.width} bytes")
        return self

    def within(self, least_s: float, most_s: float) -> tuple[float, float]:
        """The shortest and longest interval that it can say between these limits."""
        least_s, most_s = max(self.min_interval_s, least_s), min(self.max_interval_s, most_s)
        return math.ceil(least_s / self.unit_s) * self.unit_s, math.floor(most_s / self.unit_s) * self.unit_s
