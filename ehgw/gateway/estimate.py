"""The estimate message that ends each slot."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from pydantic_core import to_json

from ehgw.fusion.tracker import Fused
from ehgw.gateway.events import QuantityRecord, SlotRecord
from ehgw.gateway.site import Quantity, Site
from ehgw.model.arrays import Floats
from ehgw.wire.messages import Publish

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def estimate_publishes(site: Site, slot: SlotRecord, fused: Sequence[Fused]) -> list[Publish]:
    """A finished slot's messages: one for each named quantity, and last the first one's on `estimate`."""
    parts = zip(slot.quantities, site.quantities, fused, strict=True)
    payloads = {quantity.name: _json(slot, record, quantity, each.source) for record, quantity, each in parts}
    named = [Publish(site.topics.estimate_of(name), payload) for name, payload in payloads.items()]
    return [*named * site.names_quantities, Publish(site.topics.estimate, named[0].payload)]


def _json(slot: SlotRecord, record: QuantityRecord, quantity: Quantity, source: Floats) -> bytes:
    """The payload for one quantity in a finished slot, with the source's (n, m) estimates."""
    motes, used, rows = slot.motes, set(record.used), quantity.rows
    readings = zip(quantity.model.motes, record.value[rows].tolist(), record.std[rows].tolist(), strict=True)
    guessed = [motes[mote] for mote in record.guessed.nonzero()[0].tolist()]
    return to_json(
        {
            "slot": slot.slot,
            "time": iso_time(slot.unix_s),
            "used": [motes[mote] for mote in record.used],
            "missing": [motes[mote] for mote in slot.power_w if mote not in used],
            "source": source.tolist(),
            "distortion": record.distortion,
            "readings": {mote: {"value": value, "std": std} for mote, value, std in readings},
        }
        | ({"guessed": guessed} if guessed else {}),
        inf_nan_mode="null",
    )


def iso_time(unix_s: float) -> str:
    """Unix time as ISO 8601 text, in UTC and to the millisecond."""
    moment = _EPOCH + timedelta(milliseconds=round(unix_s * 1000))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
