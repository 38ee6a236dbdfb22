"""The recording's format: one JSON object a line. A change needs a higher `FORMAT`.

A key that format 1 lacked has a default, so its lines are read as they are.
"""

import zlib
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from ehgw.wire.messages import Publish

FORMAT = 2
ALGORITHMS = 2
"""Rises with each release that answers the same messages differently, as better fusion or planning does."""
FILE_NAME = "recording.jsonl"

_Seconds = Annotated[float, Field(ge=-1e12, le=1e12)]
_UnixTime = Annotated[float, Field(ge=-1e10, le=1e11)]


class _Line(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )


class Header(_Line):
    """Begins a part, and holds all that is needed to play it."""

    kind: Literal["header"] = "header"
    format: int = FORMAT
    version: str
    algorithms: int = 1
    config: dict[str, Any]
    model: str | None = None
    """Format 1 had one quantity."""
    models: dict[str, str] = {}
    """By quantity, for each that has one."""
    refitted: dict[str, str] = {}
    """The same, for the models that the site had fitted itself."""
    first_slot: Annotated[int, Field(ge=0, lt=2**62)]
    monotonic_s: _Seconds
    checkpoint: bytes | None
    downtime_s: Annotated[float, Field(ge=0)]
    trusted: bool


class Message(_Line):
    kind: Literal["message"] = "message"
    monotonic_s: _Seconds
    unix_s: _UnixTime | None = None
    topic: str
    payload: bytes
    broker: str | None = None
    retained: bool = False
    sent: int
    """The `digest` of what the gateway published in answer."""


class Tick(_Line):
    kind: Literal["tick"] = "tick"
    monotonic_s: _Seconds
    unix_s: _UnixTime
    connected: bool
    planning_s: _Seconds
    fell_back: bool
    sent: int


class Stop(_Line):
    kind: Literal["stop"] = "stop"
    sent: int


Line = Header | Message | Tick | Stop
LINE: TypeAdapter[Line] = TypeAdapter(Annotated[Line, Field(discriminator="kind")])


def digest(messages: Sequence[Publish]) -> int:
    checksum = 0
    for message in messages:
        checksum = zlib.crc32(message.payload, zlib.crc32(message.topic.encode(), checksum))
    return checksum
