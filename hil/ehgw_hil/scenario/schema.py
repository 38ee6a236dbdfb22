"""The scenario file; docs/emulator.md explains each key."""

import zlib
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ehgw.files.config import MoteDefaults, MoteOptions, QuantityOptions, Schedule
from ehgw.files.document import Id, Schema
from ehgw.files.model import MAX_MOTES
from ehgw.gateway.site import UNNAMED
from ehgw.wire.messages import MAX_EARLIER
from ehgw_hil.scenario.radios import radio_presets

NO_MODEL, MEMORYLESS = "none", "memoryless"
"""The values of `model` that name no file."""
MAX_SLOTS = 10_000_000
_LARGEST = 1e12

_Chance = Annotated[float, Field(ge=0, le=1)]
_Size = Annotated[float, Field(ge=0, le=_LARGEST)]
_Positive = Annotated[float, Field(ge=1 / _LARGEST, le=_LARGEST)]
_Slots = Annotated[int, Field(ge=1, le=MAX_SLOTS)]
_Row = Annotated[int, Field(ge=0)]
_File = Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]


class _OneOfSeveralKinds(Schema):
    """A table in which `kind` decides which keys apply."""

    KEYS: ClassVar[dict[str, tuple[str, ...]]]
    kind: str
    file: _File | None = None
    first_row: _Row = 0
    flags: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        keys = self.KEYS[self.kind]
        if strays := sorted(self.model_fields_set - {"kind", *keys}):
            raise ValueError(
                f"{strays[0]} does not go with kind = {self.kind!r}, which takes {', '.join(keys)}"
            )
        if "file" in keys and self.file is None:
            raise ValueError(f"kind = {self.kind!r} needs a file")
        return self


class SourceTable(_OneOfSeveralKinds):
    KEYS = {  # noqa: RUF012 - a ClassVar in the parent
        "paper": ("motes", "components", "noise_variance"),
        "field": ("motes", "mean", "std", "time_constant_s", "noise_variance"),
        "model": ("file",),
        "recording": ("file", "first_row", "flags"),
    }
    kind: Literal["paper", "field", "model", "recording"]
    motes: Annotated[int, Field(ge=1, le=MAX_MOTES)] = 30
    components: Annotated[int, Field(ge=1, le=100)] = 5
    noise_variance: _Positive = 0.01
    mean: Annotated[float, Field(ge=-_LARGEST, le=_LARGEST)] = 20.0
    std: _Positive = 2.0
    time_constant_s: _Positive = 43_200.0


class HarvestTable(_OneOfSeveralKinds):
    KEYS = {  # noqa: RUF012 - a ClassVar in the parent
        "poisson": ("rate", "packet_j", "scale", "unevenness"),
        "steady": ("power_w", "scale", "unevenness"),
        "solar": ("power_w", "clouds", "scale", "unevenness"),
        "trace": ("file", "first_row", "flags", "scale", "unevenness"),
    }
    kind: Literal["poisson", "steady", "solar", "trace"]
    rate: _Size = 0.25
    packet_j: _Size = 1.0
    power_w: _Size = 0.001
    clouds: _Chance = 0.5
    scale: _Size = 1.0
    unevenness: Annotated[float, Field(ge=0, le=3)] = 0.0


class FirmwareTable(Schema):
    encoding: Literal["frame", "json"] = "frame"
    initial_j: _Size = 0.0
    report_every_slots: _Slots = 5
    fixed_price: bool = False
    reports_gain: bool = False
    listen_s: _Positive | None = None
    drift_ppm: Annotated[float, Field(ge=0, le=200_000)] = 0.0
    send_every_slots: _Slots = 10
    change: _Size = 0.1
    listens_after: bool = False
    earlier: Annotated[int, Field(ge=0, le=MAX_EARLIER)] = 0


def _checked_preset(name: str) -> str:
    if name not in radio_presets():
        raise ValueError(f"should be one of {', '.join(radio_presets())}, found {name!r:.80}")
    return name


class RadioTable(Schema):
    preset: Annotated[str, AfterValidator(_checked_preset)] | None = None
    loss: _Chance = 0.0
    delay_s: _Size = 0.0
    duplicates: _Chance = 0.0
    fading_db: Annotated[float, Field(ge=0, le=30)] = 0.0
    fading_slots: _Positive = 100.0


class FaultsTable(Schema):
    reboot: _Chance = 0.0
    death: _Chance = 0.0
    death_slots: _Slots = 100
    wild: _Chance = 0.0
    garbage: _Chance = 0.0
    outage: _Chance = 0.0
    outage_slots: _Slots = 10


class QuantityTable(QuantityOptions):
    source: SourceTable | None = None


class GroupTable(MoteDefaults):
    share: Annotated[float, Field(gt=0, le=1)]


class Scenario(Schema):
    name: Annotated[str, Field(max_length=4096)] = ""
    about: Annotated[str, Field(max_length=4096)] = ""
    seed: Annotated[int, Field(ge=0, le=2**63)] = 0
    slots: _Slots | None = None
    model: _File | None = None
    source: SourceTable
    harvest: HarvestTable
    firmware: FirmwareTable = Field(default_factory=FirmwareTable)
    radio: RadioTable = Field(default_factory=RadioTable)
    faults: FaultsTable = Field(default_factory=FaultsTable)
    groups: dict[Id, GroupTable] = Field(default_factory=dict)
    quantities: dict[Id, QuantityTable] = Field(default_factory=dict)
    # These go into the gateway's configuration as they stand.
    site: Id = "emulated"
    unit: Annotated[str, Field(max_length=32)] = ""
    tolerance: _Positive | None = None
    refit: bool | None = None
    schedule: Schedule
    mote_defaults: MoteDefaults = Field(default_factory=MoteDefaults)
    motes: dict[Id, MoteOptions] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (shares := sum(group.share for group in self.groups.values())) > 1 + 1e-9:
            raise ValueError(f"groups: their shares add up to {shares:g}, which is more than 1")
        for name, table in list(self.quantities.items())[:1]:
            if table.source or table.model:
                raise ValueError(f"quantities.{name}: the first has the scenario's own source and model")
        return self

    @property
    def quantity_names(self) -> list[str]:
        return list(self.quantities) or [UNNAMED]

    @property
    def fixed_price(self) -> bool:
        return self.firmware.fixed_price or self.radio.preset is not None

    def of_quantity(self, name: str) -> "Scenario":
        """The scenario with this quantity's source and model in place of the first one's."""
        if name == self.quantity_names[0]:
            return self
        table = self.quantities[name]
        model = table.model or (self.model if self.model in (NO_MODEL, MEMORYLESS) else None)
        return self.model_copy(update={"source": table.source or self.source, "model": model})

    def rng(self, purpose: str) -> np.random.Generator:
        """Each purpose has its own stream, so a change to one part of a scenario leaves the other draws."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])
