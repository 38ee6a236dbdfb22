"""One slot in flight: the commands that went out, the answers so far, and the estimate that ends it."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np
from pydantic_core import to_json

from ehgw.fusion.tracker import Forecast, Fused, Observation
from ehgw.gateway.events import SlotRecord
from ehgw.gateway.site import DEADLINE, SAMPLING, Site
from ehgw.model.arrays import Floats
from ehgw.model.channel import capacity_bits, power_for_bits_w
from ehgw.wire import codec
from ehgw.wire.messages import Command, Drop, MessageError, Samples

_MAX_BITS_PER_SAMPLE = 64
_ENCODING_DEVIATIONS = 4
"""A decoded reading may lie this far outside the valid range and still have been a valid one."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass
class OpenSlot:
    number: int
    unix_s: float
    closes_s: float
    """On the monotonic clock."""
    commands: dict[int, Command]
    observations: dict[int, Observation] = field(default_factory=dict)
    declined: set[int] = field(default_factory=set)
    refused: set[int] = field(default_factory=set)

    @property
    def complete(self) -> bool:
        return len(self.observations) + len(self.declined) + len(self.refused) == len(self.commands)

    @property
    def silent(self) -> set[int]:
        return self.commands.keys() - self.observations.keys() - self.declined - self.refused

    def read(self, site: Site, mote: int, answer: Samples | bytes) -> Observation | None:
        """A commanded mote's readings, or None if it declines. Raises `MessageError`."""
        command = self.commands[mote]
        if isinstance(answer, bytes):
            decoded = codec.decode(answer, command, site.motes[mote])
            return Observation(mote, decoded.values, decoded.noise_variance)
        if not answer.values:
            return None
        if len(answer.values) != command.samples:
            raise MessageError(Drop.INVALID, f"{len(answer.values)} values, but {command.samples} were asked")
        return Observation(mote, np.array(answer.values), 0.0)

    def take(self, site: Site, observation: Observation) -> None:
        """Keep readings for fusion, or refuse them with `MessageError`."""
        mote, values = observation.mote, observation.values
        low, high = site.valid_min[mote], site.valid_max[mote]
        margin = _ENCODING_DEVIATIONS * math.sqrt(observation.encoding_variance)
        for value in (values.min(), values.max()):
            if not low - margin <= value <= high + margin:
                self.refused.add(mote)
                raise MessageError(Drop.OUT_OF_RANGE, f"{value:g} is outside {low:g} to {high:g}")
        self.observations[mote] = observation

    def record(self, site: Site, fused: Fused) -> SlotRecord:
        used = [mote for mote in self.commands if mote in self.observations and not fused.refused[mote]]
        return SlotRecord(
            slot=self.number,
            unix_s=self.unix_s,
            motes=site.motes,
            power_w={mote: command.power_w for mote, command in self.commands.items()},
            samples={mote: self.observations[mote].values for mote in used},
            sample_interval_s=next((command.sample_interval_s for command in self.commands.values()), 0.0),
            distortion=float(fused.distortion),
            value=fused.value,
            std=fused.std,
        )


def min_power_w(site: Site, channel_gain: Floats) -> Floats:
    """The power of the smallest frame that carries something, and a hair more since bits round down."""
    samples = site.samples_per_slot
    return power_for_bits_w(samples, channel_gain, codec.min_bits(samples) + 1e-6)


def commands(
    site: Site, slot: int, span_s: float, power_w: Floats, channel_gain: Floats, forecast: Forecast
) -> dict[int, Command]:
    """The commands of a plan, for a slot with `span_s` real seconds to run in."""
    samples, chosen = site.samples_per_slot, np.flatnonzero(power_w)
    bits = capacity_bits(samples, channel_gain[chosen], power_w[chosen])
    return {
        mote: Command(
            slot=slot,
            channel=channel,
            power_w=float(power_w[mote]),
            bits=int(min(bits[channel], samples * _MAX_BITS_PER_SAMPLE)),
            samples=samples,
            sample_interval_s=_tidy(SAMPLING * span_s / samples),
            deadline_s=_tidy(DEADLINE * span_s),
            center=float(forecast.center[mote]),
            spread=_tidy(forecast.spread[mote]),
        )
        for channel, mote in enumerate(chosen.tolist())
    }


def estimate(record: SlotRecord, source: Floats) -> bytes:
    motes = record.motes
    readings = zip(motes, record.value.tolist(), record.std.tolist(), strict=True)
    return to_json(
        {
            "slot": record.slot,
            "time": iso_time(record.unix_s),
            "used": [motes[mote] for mote in record.samples],
            "missing": [motes[mote] for mote in record.power_w if mote not in record.samples],
            "source": source.tolist(),
            "distortion": record.distortion,
            "readings": {mote: {"value": value, "std": std} for mote, value, std in readings},
        },
        inf_nan_mode="null",
    )


def iso_time(unix_s: float) -> str:
    """UTC, to the millisecond."""
    moment = _EPOCH + timedelta(milliseconds=round(unix_s * 1000))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _tidy(number: float) -> float:
    """Six digits: every byte of a command keeps a mote's radio on."""
    return float(f"{number:.6g}")
