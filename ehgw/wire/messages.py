"""The JSON messages between motes and the gateway; docs/protocol.md gives their meaning."""

import json
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

MAX_SAMPLES = 4096
MAX_EARLIER = 256
MAX_REPORT_BYTES = 4096
MAX_SAMPLES_BYTES = 128 * 1024
MAX_MAGNITUDE = 1e30
"""No real quantity is larger, and squares and sums of smaller ones stay finite."""

_Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
_Size = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)]
_Counter = Annotated[int, Field(ge=-(2**64), le=2**64)]
Reading = Annotated[float, Field(allow_inf_nan=True)] | None
"""Null or NaN is how a mote says that its sensor failed."""

_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_PRINTED_NAN = re.compile(rb"(?<=[:,\[])\s*-?(?:nan|inf|ovf)\b")
"""What printf and Arduino's `print` write for a float that is no number."""


class Drop(StrEnum):
    """Why a message was not used."""

    TOO_LARGE = "too_large"
    NOT_JSON = "not_json"
    INVALID = "invalid"
    BAD_FRAME = "bad_frame"
    UNKNOWN_MOTE = "unknown_mote"
    RETAINED = "retained"
    STALE_REPORT = "stale_report"
    DUPLICATE = "duplicate"
    LATE = "late"
    UNASKED = "unasked"
    OUT_OF_RANGE = "out_of_range"
    SENSOR_FAILED = "sensor_failed"
    BAD_VOLTAGE = "bad_voltage"
    FLOOD = "flood"
    INTERNAL_ERROR = "internal_error"


class MessageError(Exception):
    """A message that is dropped, and counted under `reason`."""

    def __init__(self, reason: Drop, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


@dataclass(frozen=True, slots=True)
class Publish:
    """A message on its way to the broker."""

    topic: str
    payload: bytes
    retain: bool = False
    qos: int = 0
    broker: str | None = None
    """The name of a devices' broker; None for the site's own."""


def _compact(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


class _Message(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    def to_json(self) -> bytes:
        return _compact(self.model_dump(exclude_none=True))


class Telemetry(_Message):
    """What a mote may say of itself, in an energy report or beside an uplink's readings."""

    stored_j: _Number | None = None
    voltage_v: _Number | None = None
    harvested_j: _Number | None = None
    boot: _Counter | None = None
    seq: _Counter | None = None
    last_slot: _Counter | None = None
    channel_gain: _Size | None = None
    listen_s: _Size | None = None


class Report(Telemetry):
    @model_validator(mode="after")
    def _has_energy(self) -> Self:
        if self.stored_j is None and self.voltage_v is None:
            raise ValueError("stored_j is missing")
        return self


class Earlier(_Message):
    age_s: _Size
    value: Reading | dict[str, Reading]


class Uplink(Telemetry):
    """Readings that nobody asked for. A single number is the first quantity's."""

    value: Reading | dict[str, Reading] = None
    earlier: Annotated[tuple[Earlier, ...], Field(max_length=MAX_EARLIER)] = ()
    rule: _Counter | None = None
    battery_percent: _Number | None = None

    @property
    def has_value(self) -> bool:
        """Whether `value` was given, even as null."""
        return "value" in self.model_fields_set

    def to_json(self) -> bytes:
        return _compact(self.model_dump(exclude_defaults=True))


class Rule(_Message):
    """When a mote sends. Times are real seconds."""

    id: int
    check_s: float
    interval_s: float
    threshold: float | dict[str, float | None] | None = None
    trend: float | dict[str, float] = 0.0

    def to_json(self) -> bytes:
        return _compact(self.model_dump())


class Command(_Message):
    slot: int
    channel: int
    power_w: float
    bits: int
    samples: int
    sample_interval_s: float
    deadline_s: float
    center: float
    spread: float


_Series = Annotated[list[Reading], Field(max_length=MAX_SAMPLES)]


class Samples(_Message):
    """Plain samples: a list of the first quantity, or lists by quantity. No values is a decline."""

    slot: _Counter
    values: _Series | dict[str, _Series]


class Sync(_Message):
    next_slot_in_s: float
    slot_s: float


_M = TypeVar("_M", bound=_Message)


def is_json_object(payload: bytes) -> bool:
    """Whether a payload begins like a JSON object, which a frame never does."""
    return payload.lstrip()[:1] == b"{"


def parse(kind: type[_M], payload: bytes) -> _M:
    """Read a message of this kind, or raise `MessageError`."""
    limit = MAX_REPORT_BYTES if kind is Report else MAX_SAMPLES_BYTES
    if len(payload) > limit:
        raise MessageError(Drop.TOO_LARGE, f"{len(payload)} bytes, and the limit is {limit}")
    try:
        return kind.model_validate_json(payload)
    except ValidationError:
        return _parse_forgivingly(kind, payload)


def parse_uplink(payload: bytes) -> Uplink:
    """Read an uplink, which may be a bare number. Raises `MessageError`."""
    if not is_json_object(payload) and not is_json_object(payload := _text_of(payload)):
        if re.search(rb"[,}]", payload):  # or "21,5" and the like would bring other keys
            raise MessageError(Drop.NOT_JSON, "neither a JSON object nor a number such as 21.4")
        payload = b'{"value":%s}' % payload
    uplink = parse(Uplink, payload)
    if not uplink.model_fields_set:
        raise MessageError(Drop.INVALID, "value is missing")
    return uplink


def _parse_forgivingly(kind: type[_M], payload: bytes) -> _M:
    """Accept what firmware really sends where its meaning is plain: 12.0 or "12" for 12, but never true."""
    text = _PRINTED_NAN.sub(b"NaN", _text_of(payload))
    try:
        return kind.model_validate_json(text)
    except ValidationError as error:
        faults = [fault for fault in error.errors(include_url=False) if isinstance(fault["input"], bool)]
    if not faults:
        try:
            return kind.model_validate_json(text, strict=False)
        except ValidationError as error:
            faults = error.errors(include_input=False, include_url=False)
    reason = Drop.NOT_JSON if faults[0]["type"] == "json_invalid" else Drop.INVALID
    place = "".join(map(str, faults[0]["loc"][:1]))
    raise MessageError(reason, f"{place}: {faults[0]['msg']}" if place else faults[0]["msg"])


def _text_of(payload: bytes) -> bytes:
    """Without a byte-order mark, and without the NUL that ends a C string and what follows it."""
    return payload.removeprefix(_BYTE_ORDER_MARK).partition(b"\0")[0]
