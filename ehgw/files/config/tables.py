"""The tables of the configuration file; docs/configuration.md explains each key."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ehgw.devices.catalogue import STATUS_FIELDS
from ehgw.files.config.devices import DeviceDefaults, DeviceOptions
from ehgw.files.config.devices_catalogue import Catalogue
from ehgw.files.document import Id, Schema
from ehgw.files.model import MAX_MOTES
from ehgw.planning.strategies import DEFAULT_STRATEGY, ONLINE_STRATEGIES
from ehgw.wire.messages import MAX_MAGNITUDE, MAX_SAMPLES

MAX_WINDOW = 10_000
MAX_QUANTITIES = 32
MIN_PERIOD_S = 0.005
"""With `speedup`, no slot may pass faster than this."""

_Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
_Size = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)]
_Positive = Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)]
_Text = Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
_Unit = Annotated[str, Field(max_length=32)]
_DeviceClass = Annotated[str, Field(pattern=r"^[a-z0-9_]+$", max_length=64)]


def split_address(text: str) -> tuple[str, int]:
    """The host and port of `127.0.0.1:8787` or `[::1]:8787`."""
    match = re.fullmatch(r"(?:\[([^\]\s]+)\]|([^:\[\]\s/]+)):([0-9]{1,5})", text)
    if not match or not 0 < int(match[3]) < 2**16:
        raise ValueError(f'should be a host and a port, like "127.0.0.1:8787", found {text!r:.80}')
    return match[1] or match[2], int(match[3])


def _checked_address(text: str) -> str:
    split_address(text)
    return text


def _checked_host(text: str) -> str:
    if not re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?|[0-9A-Fa-f.]*:[0-9A-Fa-f.]*:[\w:.%]*", text):
        raise ValueError(
            f"should be a host name or address alone, with no scheme or port, found {text!r:.80}"
        )
    return text


def _checked_strategy(text: str) -> str:
    if text not in ONLINE_STRATEGIES:
        raise ValueError(f"should be one of {', '.join(ONLINE_STRATEGIES)}, found {text!r:.80}")
    return text


def _checked_quantity(name: str) -> str:
    if name in STATUS_FIELDS:
        raise ValueError(f"{name} has another meaning among a device's fields; choose another name")
    return name


class Mqtt(Schema):
    host: Annotated[str, AfterValidator(_checked_host)] = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    username: _Text | None = None
    password_file: _Text | None = None
    tls: bool = False
    ca_file: _Text | None = None
    cert_file: _Text | None = None
    key_file: _Text | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        needs = {"password_file": "username", "key_file": "cert_file", "ca_file": "tls", "cert_file": "tls"}
        for key, needed in needs.items():
            if getattr(self, key) and not getattr(self, needed):
                raise ValueError(f"{key} needs {'tls = true' if needed == 'tls' else needed}")
        return self


class Schedule(Schema):
    slot_s: Annotated[float, Field(ge=0.02, le=86_400)]
    channels: Annotated[int, Field(ge=1, le=MAX_MOTES)] | None = None
    uplinks_per_hour: _Positive | None = None
    samples_per_slot: Annotated[int, Field(ge=1, le=MAX_SAMPLES)] = 1
    strategy: Annotated[str, AfterValidator(_checked_strategy)] = DEFAULT_STRATEGY
    window: Annotated[int, Field(ge=1, le=MAX_WINDOW)] | None = None
    speedup: Annotated[float, Field(ge=1)] = 1.0

    @model_validator(mode="after")
    def _is_slow_enough(self) -> Self:
        if self.slot_s / self.speedup < MIN_PERIOD_S * (1 - 1e-9):
            most = self.slot_s / MIN_PERIOD_S
            raise ValueError(f"speedup may be at most {most:g}, so that a slot lasts {MIN_PERIOD_S} s")
        return self


class QuantityOptions(Schema):
    model: _Text | None = None
    unit: _Unit | None = None
    tolerance: _Positive | None = None
    valid_min: _Number | None = None
    valid_max: _Number | None = None
    device_class: _DeviceClass | None = None


class MoteDefaults(DeviceDefaults):
    control: Literal["command", "rule", "interval", "none"] | None = None
    on_change: bool | None = None
    channel_gain: _Positive | None = None
    capacity_j: _Positive | None = None
    max_power_w: _Positive | None = None
    overhead_j: _Size | None = None
    idle_w: _Size | None = None
    sense_j: _Size | None = None
    report_j: _Size | None = None
    listen_w: _Size | None = None
    min_interval_s: _Positive | None = None
    max_interval_s: _Positive | None = None
    downlinks_per_day: _Positive | None = None
    capacitance_f: _Positive | None = None
    cutoff_v: _Size | None = None
    valid_min: _Number | None = None
    valid_max: _Number | None = None


class MoteOptions(MoteDefaults, DeviceOptions):
    name: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    position: Annotated[list[_Number], Field(min_length=2, max_length=2)] | None = None


class HistoryLimits(Schema):
    max_mb: Annotated[float, Field(ge=0, le=1e7)] = 500.0


class RecordingLimits(Schema):
    max_mb: Annotated[float, Field(gt=0, le=1e7)] = 100.0


class Http(Schema):
    listen: Annotated[str, AfterValidator(_checked_address)] = "127.0.0.1:8787"


class HomeAssistantOptions(Schema):
    enabled: bool = True
    discovery_prefix: Annotated[str, Field(pattern=r"^[\w.-]+(/[\w.-]+)*$", max_length=200)] = "homeassistant"
    device_class: _DeviceClass | None = None


class Config(Catalogue):
    site: Id
    model: _Text | None = None
    mote_ids: Annotated[list[Id], Field(max_length=MAX_MOTES)] | None = None
    unit: _Unit = ""
    tolerance: _Positive | None = None
    refit: bool = True
    quantities: Annotated[
        dict[Annotated[Id, AfterValidator(_checked_quantity)], QuantityOptions],
        Field(max_length=MAX_QUANTITIES),
    ] = Field(default_factory=dict)
    state_dir: _Text | None = None
    mqtt: Mqtt = Field(default_factory=Mqtt)
    brokers: dict[Id, Mqtt] = Field(default_factory=dict)
    schedule: Schedule
    mote_defaults: MoteDefaults = Field(default_factory=MoteDefaults)
    motes: Annotated[dict[Id, MoteOptions], Field(max_length=MAX_MOTES)] = Field(default_factory=dict)
    history: HistoryLimits = Field(default_factory=HistoryLimits)
    recording: RecordingLimits | None = None
    http: Http | None = None
    home_assistant: HomeAssistantOptions | None = None
