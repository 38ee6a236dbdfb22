"""The estimate message that ends each slot."""

from datetime import UTC, datetime, timedelta

from pydantic_core import to_json

from ehgw.gateway.events import SlotRecord
from ehgw.model.arrays import Floats

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def estimate_json(record: SlotRecord, source: Floats) -> bytes:
    """The payload for a finished slot, with the source's (n, m) estimates."""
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
    """Unix time as ISO 8601 text, in UTC and to the millisecond."""
    moment = _EPOCH + timedelta(milliseconds=round(unix_s * 1000))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
