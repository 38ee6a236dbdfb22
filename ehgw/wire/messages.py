"""The JSON messages between motes and the gateway; docs/protocol.md gives their meaning."""

import json
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

MAX_SAMPLES = 4096
MAX_REPORT_BYTES = 4096
MAX_SAMPLES_BYTES = 128 * 1024
MAX_MAGNITUDE = 1e30
"""No real quantity is larger, and squares and sums of smaller ones stay finite."""

_Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
_Counter = Annotated[int, Field(ge=-(2**64), le=2**64)]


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


class _Message(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    def to_json(self) -> bytes:
        return json.dumps(self.model_dump(exclude_none=True), separators=(",", ":")).encode()


class Report(_Message):
    stored_j: _Number | None = None
    voltage_v: _Number | None = None
    harvested_j: _Number | None = None
    boot: _Counter | None = None
    seq: _Counter | None = None
    last_slot: _Counter | None = None
    channel_gain: Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)] | None = None
    listen_s: Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)] | None = None

    @model_validator(mode="after")
    def _has_energy(self) -> Self:
        if self.stored_j is None and self.voltage_v is None:
            raise ValueError("stored_j is missing")
        return self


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


class Samples(_Message):
    """Plain samples. No values is a decline."""

    slot: _Counter
    values: Annotated[list[_Number], Field(max_length=MAX_SAMPLES)]


class Sync(_Message):
    next_slot_in_s: float
    slot_s: float


_M = TypeVar("_M", bound=_Message)


def parse(kind: type[_M], payload: bytes) -> _M:
    """Read a message of this kind, or raise `MessageError`."""
    limit = MAX_SAMPLES_BYTES if kind is Samples else MAX_REPORT_BYTES
    if len(payload) > limit:
        raise MessageError(Drop.TOO_LARGE, f"{len(payload)} bytes, and the limit is {limit}")
    try:
        return kind.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors(include_input=False, include_url=False)[0]
        reason = Drop.NOT_JSON if first["type"] == "json_invalid" else Drop.INVALID
        place = ".".join(map(str, first["loc"]))
        raise MessageError(reason, f"{place}: {first['msg']}" if place else first["msg"]) from None
