"""The configuration file; docs/configuration.md explains each key."""

import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ehgw.errors import InputError
from ehgw.files.document import Id, Schema, read_toml
from ehgw.files.model import MAX_MOTES, read_model
from ehgw.gateway.site import Site
from ehgw.model.arrays import Floats
from ehgw.model.network import Network
from ehgw.model.source import SourceModel
from ehgw.planning.strategies import DEFAULT_STRATEGY, ONLINE_STRATEGIES
from ehgw.wire.messages import MAX_MAGNITUDE, MAX_SAMPLES

MAX_WINDOW = 10_000
MIN_PERIOD_S = 0.005
"""With `speedup`, no slot may pass faster than this."""

_Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
_Size = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)]
_Positive = Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)]
_Text = Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]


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
    channels: Annotated[int, Field(ge=1, le=MAX_MOTES)]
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


class MoteDefaults(Schema):
    channel_gain: _Positive | None = None
    capacity_j: _Positive | None = None
    max_power_w: _Positive | None = None
    overhead_j: _Size | None = None
    idle_w: _Size | None = None
    capacitance_f: _Positive | None = None
    cutoff_v: _Size | None = None
    valid_min: _Number | None = None
    valid_max: _Number | None = None


class Mote(MoteDefaults):
    position: Annotated[list[_Number], Field(min_length=2, max_length=2)] | None = None


class History(Schema):
    max_mb: Annotated[float, Field(ge=0, le=1e7)] = 500.0


class Recording(Schema):
    max_mb: Annotated[float, Field(gt=0, le=1e7)] = 100.0


class Http(Schema):
    listen: Annotated[str, AfterValidator(_checked_address)] = "127.0.0.1:8787"


class HomeAssistant(Schema):
    enabled: bool = True
    discovery_prefix: Annotated[str, Field(pattern=r"^[\w.-]+(/[\w.-]+)*$", max_length=200)] = "homeassistant"
    device_class: Annotated[str, Field(pattern=r"^[a-z0-9_]+$", max_length=64)] | None = None


class Config(Schema):
    site: Id
    model: _Text | None = None
    mote_ids: Annotated[list[Id], Field(min_length=1, max_length=MAX_MOTES)] | None = None
    unit: Annotated[str, Field(max_length=32)] = ""
    state_dir: _Text | None = None
    mqtt: Mqtt = Field(default_factory=Mqtt)
    schedule: Schedule
    mote_defaults: MoteDefaults = Field(default_factory=MoteDefaults)
    motes: dict[Id, Mote] = Field(default_factory=dict)
    history: History = Field(default_factory=History)
    recording: Recording | None = None
    http: Http | None = None
    home_assistant: HomeAssistant | None = None


@dataclass(frozen=True, eq=False)
class Setup:
    """A configuration file, and the site that it describes."""

    path: Path
    config: Config
    site: Site


def read_config(path: Path) -> Config:
    return read_toml(path, Config)


def load_config(path: Path) -> Setup:
    return set_up(path, read_config(path))


def set_up(path: Path, config: Config) -> Setup:
    """Read the model that the configuration names, and hold the two against each other."""
    if config.model and not os.access(path.parent / config.model, os.R_OK):
        raise InputError(f"{path}: model: {path.parent / config.model} does not exist or cannot be read")
    model = read_model(path.parent / config.model) if config.model else None
    try:
        return Setup(path, config, build_site(config, model))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def state_dir(path: Path, config: Config) -> Path:
    if config.state_dir:
        return path.parent / config.state_dir
    return Path(os.environ.get("STATE_DIRECTORY", "").partition(":")[0] or path.parent / "state")


def build_site(config: Config, model: SourceModel | None) -> Site:
    model = _site_model(config, model)
    motes, schedule = model.motes, config.schedule

    def column(key: str, otherwise: float | Floats) -> Floats:
        shared = getattr(config.mote_defaults, key)
        values = np.full(len(motes), otherwise if shared is None else shared, dtype=np.float64)
        for i, mote in enumerate(motes):
            if (own := getattr(config.motes.get(mote), key, None)) is not None:
                values[i] = own
        return values

    low, high = model.valid_range()
    network = Network(
        channels=min(schedule.channels, len(motes)),
        slot_s=schedule.slot_s,
        capacity_j=column("capacity_j", np.inf),
        max_power_w=column("max_power_w", np.inf),
        overhead_j=column("overhead_j", 0.0),
        idle_w=column("idle_w", 0.0),
    )
    site = Site(
        name=config.site,
        model=model,
        network=network,
        samples_per_slot=schedule.samples_per_slot,
        strategy=schedule.strategy,
        window=schedule.window,
        speedup=schedule.speedup,
        channel_gain=column("channel_gain", np.nan),
        capacitance_f=column("capacitance_f", np.nan),
        cutoff_v=column("cutoff_v", np.nan),
        valid_min=column("valid_min", low),
        valid_max=column("valid_max", high),
    )
    _check_motes(config, site)
    return site


def _site_model(config: Config, model: SourceModel | None) -> SourceModel:
    motes = config.mote_ids or (model.motes if model else list(config.motes))
    if not motes:
        raise InputError('model: missing; name a model file, or list the motes as mote_ids = ["m01", "m02"]')
    mote, times = Counter(motes).most_common(1)[0]
    if times > 1:
        raise InputError(f"mote_ids: {mote!r} stands {times} times")
    if strangers := sorted(config.motes.keys() - set(motes)):
        where = "mote_ids" if config.mote_ids else f"{config.model}; to add it, list every mote in mote_ids"
        raise InputError(f"motes.{strangers[0]}: no such mote in {where}")
    return model.for_motes(motes) if model else SourceModel.unknown(motes)


def _check_motes(config: Config, site: Site) -> None:
    faults = {
        "channel_gain: missing": np.isnan(site.channel_gain),
        "cutoff_v: goes with capacitance_f": np.isnan(site.capacitance_f) != np.isnan(site.cutoff_v),
        "valid_min: should be below valid_max": site.valid_min >= site.valid_max,
        "overhead_j: should be below capacity_j": site.network.overhead_j >= site.network.capacity_j,
    }
    for fault, found in faults.items():
        if found.any():
            mote = site.motes[int(found.argmax())]
            table = f"motes.{mote}" if mote in config.motes and not found.all() else "mote_defaults"
            raise InputError(f"{table}.{fault} (mote {mote})")
