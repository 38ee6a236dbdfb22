"""A finished slot as a row of the table `slots`, and back. Numbers are little-endian.

The columns of format 1 hold the first quantity. All else is in `details`, as pieces that each begin with
their length: the slot's count of uplinks, then for each quantity its guesses and its uplinked readings, and
for each but the first also what format 1 has columns for. A slot with none of that has no details.
"""

import io
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ehgw.gateway.events import QuantityRecord, SlotRecord, UplinkedReadings

_VALUE, _STD, _COUNT = np.dtype("<f8"), np.dtype("<f4"), np.dtype("<u4")
_COMMAND = np.dtype([("mote", _COUNT), ("used", "?"), ("power_w", _VALUE)])
_UPLINK = np.dtype([("mote", _COUNT), ("value", _VALUE), ("unix_s", _VALUE)])


class Roster(NamedTuple):
    """What a row's arrays are of."""

    motes: tuple[str, ...]
    quantities: tuple[str, ...]


class Row(NamedTuple):
    """The columns of `slots` after `roster`."""

    slot: int
    unix_s: float
    sample_interval_s: float
    distortion: float | None
    commands: bytes
    samples: bytes
    value: bytes
    std: bytes
    details: bytes = b""

    @property
    def size(self) -> int:
        return sum(map(len, (self.commands, self.samples, self.value, self.std, self.details)))


class PackedSlot(NamedTuple):
    roster: Roster
    row: Row


def roster_of(record: SlotRecord) -> Roster:
    return Roster(record.motes, tuple(quantity.name for quantity in record.quantities))


def pack(record: SlotRecord) -> PackedSlot:
    first, *others = record.quantities
    pieces = [_bytes(record.uplinks, _COUNT), *_extras(first)]
    for quantity in others:
        pieces += [*_extras(quantity), _bytes(quantity.distortion, _VALUE), *_columns(quantity, record)]
    plain = not others and not record.uplinks and not any(pieces[1:])
    details = b"" if plain else b"".join(_bytes(len(piece), _COUNT) + piece for piece in pieces)
    times = record.slot, record.unix_s, record.sample_interval_s
    return PackedSlot(roster_of(record), Row(*times, first.distortion, *_columns(first, record), details))


def unpack(roster: Roster, row: Row) -> SlotRecord:
    """Raises `ValueError` for a damaged row."""
    pieces, motes = _pieces(row.details), len(roster.motes)
    uplinks, quantities = int.from_bytes(next(pieces), "little"), []
    for place, name in enumerate(roster.quantities):
        guesses, uplinked = next(pieces), np.frombuffer(next(pieces), _UPLINK)
        distortion = np.frombuffer(next(pieces), _VALUE).item() if place else row.distortion
        commands, samples, value, std = [next(pieces) for _ in range(4)] if place else row[4:8]
        commanded = np.frombuffer(commands, _COMMAND)
        used = commanded["mote"][commanded["used"]].tolist()
        decoded: Any = np.frombuffer(samples, _VALUE).reshape(len(used), -1) if used else []
        if max(commanded["mote"].max(initial=0), uplinked["mote"].max(initial=0)) >= max(motes, 1):
            raise ValueError("it names a mote that is not listed")
        quantity = QuantityRecord(
            name=name,
            value=np.frombuffer(value, _VALUE).reshape(motes),
            std=np.frombuffer(std, _STD).astype(np.float64).reshape(motes),
            guessed=np.unpackbits(np.frombuffer(guesses.ljust(-(-motes // 8), b"\0"), np.uint8))[:motes] > 0,
            distortion=np.nan if distortion is None else distortion,  # SQLite keeps NaN as NULL
            samples=dict(zip(used, decoded, strict=True)),
            uplinks=UplinkedReadings(
                uplinked["mote"].astype(np.int64), uplinked["value"], uplinked["unix_s"]
            ),
        )
        quantities.append(quantity)
    power_w = {mote: power for mote, _, power in np.frombuffer(row.commands, _COMMAND).tolist()}
    return SlotRecord(
        row.slot, row.unix_s, roster.motes, power_w, row.sample_interval_s, tuple(quantities), uplinks
    )


def _columns(quantity: QuantityRecord, slot: SlotRecord) -> tuple[bytes, bytes, bytes, bytes]:
    """Commands, samples, value and std."""
    commands = [(mote, mote in quantity.samples, power_w) for mote, power_w in slot.power_w.items()]
    return (
        _bytes(commands, _COMMAND),
        _bytes([quantity.samples[mote] for mote, used, _ in commands if used], _VALUE),
        _bytes(quantity.value, _VALUE),
        _bytes(np.minimum(quantity.std, np.finfo(_STD).max), _STD),
    )


def _extras(quantity: QuantityRecord) -> tuple[bytes, bytes]:
    """Guesses, as bits with no trailing zeros, and uplinked readings."""
    heard, table = quantity.uplinks, np.empty(len(quantity.uplinks.motes), _UPLINK)
    table["mote"], table["value"], table["unix_s"] = heard.motes, heard.values, heard.unix_s
    return np.packbits(quantity.guessed).tobytes().rstrip(b"\0"), table.tobytes()


def _bytes(numbers: Any, dtype: np.dtype[Any]) -> bytes:
    return np.asarray(numbers, dtype).tobytes()


def _pieces(details: bytes) -> Iterator[bytes]:
    """Past the end, they are empty."""
    stream = io.BytesIO(details)
    while True:
        yield stream.read(int.from_bytes(stream.read(_COUNT.itemsize), "little"))
