"""The gateway's estimate, as a subscriber reads it."""

from pydantic import ConfigDict, TypeAdapter, with_config
from typing_extensions import TypedDict

_STRICT = ConfigDict(strict=True, allow_inf_nan=False)


@with_config(_STRICT)
class PublishedReading(TypedDict):
    value: float
    std: float


@with_config(_STRICT)
class PublishedEstimate(TypedDict):
    slot: int
    used: list[str]
    missing: list[str]
    source: list[list[float]]
    distortion: float
    readings: dict[str, PublishedReading]


parse_estimate = TypeAdapter(PublishedEstimate).validate_json
"""Raises `ValueError`, for NaN and null too."""
