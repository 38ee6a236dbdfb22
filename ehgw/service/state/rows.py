"""A finished slot as a row of the table `slots`, and back."""

from typing import Any, NamedTuple

import numpy as np

from ehgw.gateway.events import QuantityRecord, SlotRecord, UplinkedReadings
from ehgw.gateway.site import UNNAMED

VALUE, STD = np.dtype("<f8"), np.dtype("<f4")
_COMMAND = np.dtype([("mote", "<u4"), ("used", "?"), ("power_w", "<f8")])


class Row(NamedTuple):
    """The columns of `slots` after `roster`."""

    slot: int
    unix_s: float
    sample_interval_s: float
    distortion: float
    commands: bytes
    samples: bytes
    value: bytes
    std: bytes

    @property
    def size(self) -> int:
        return sum(map(len, (self.commands, self.samples, self.value, self.std)))


def pack(record: SlotRecord) -> Row:
    commands = [(mote, mote in record.samples, power_w) for mote, power_w in record.power_w.items()]
    return Row(
        record.slot,
        record.unix_s,
        record.sample_interval_s,
        record.distortion,
        np.array(commands, _COMMAND).tobytes(),
        np.array(list(record.samples.values()), VALUE).tobytes(),
        record.value.astype(VALUE).tobytes(),
        np.minimum(record.std, np.finfo(STD).max).astype(STD).tobytes(),
    )


def unpack(row: Row, motes: tuple[str, ...]) -> SlotRecord:
    commands = np.frombuffer(row.commands, _COMMAND)
    used = commands["mote"][commands["used"]].tolist()
    samples: Any = np.frombuffer(row.samples, VALUE).reshape(len(used), -1) if used else []
    quantity = QuantityRecord(
        name=UNNAMED,
        value=np.frombuffer(row.value, VALUE),
        std=np.frombuffer(row.std, STD).astype(np.float64),
        guessed=np.zeros(len(motes), bool),
        distortion=row.distortion,
        samples=dict(zip(used, samples, strict=True)),
        uplinks=UplinkedReadings.none(),
    )
    power_w = dict(zip(commands["mote"].tolist(), commands["power_w"].tolist(), strict=True))
    return SlotRecord(row.slot, row.unix_s, motes, power_w, row.sample_interval_s, (quantity,))
