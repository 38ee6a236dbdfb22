"""/api/slots and /api/history: the slots in memory, and before them those on disk."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, takewhile

from ehgw.errors import EhgwError
from ehgw.gateway.estimate import iso_time
from ehgw.gateway.events import SlotRecord
from ehgw.gateway.site import Site
from ehgw.service.facts.readings import distortion_of
from ehgw.service.http.api.document import Document
from ehgw.service.http.board import MAX_ESTIMATES, Board, with_last_samples
from ehgw.service.state.curves import curve_of
from ehgw.service.state.hindsight import smooth_curve
from ehgw.service.state.history import read_slots

_LISTED_SLOTS = 120
_SMOOTHED_ESTIMATES = 600_000
"""Slots times motes that hindsight may hold at once: 10 MB."""


@dataclass(frozen=True)
class CurveRequest:
    mote: str
    quantity: str
    slots: int
    hindsight: bool


def slots(board: Board, site: Site, after: int, motes: frozenset[str] | None) -> Document:
    """The latest slots after a given one. With `motes`, only those are named."""
    records = _latest(board, min(_LISTED_SLOTS, _slots_in(MAX_ESTIMATES, site)), after)
    return {"slots": [_slot(record, motes) for record in records if record.slot > after]}


def history(board: Board, site: Site, request: CurveRequest) -> Document:
    """One mote's curve. Without hindsight, the slots are streamed and never all held."""
    mote, quantity, count = request.mote, request.quantity, request.slots
    if request.hindsight:
        records = _latest(board, min(count, _slots_in(_SMOOTHED_ESTIMATES, site)))
        curve = smooth_curve(records, site, mote, quantity)
    else:
        recent = board.slots()[-count:]
        curve = curve_of(chain(_stored_before(board, recent, count), recent), mote, quantity)
    columns = vars(curve) | {"unix_s": curve.unix_s.round(3)}
    return {"mote": mote, "quantity": quantity} | {
        name: each[-count:].tolist() for name, each in columns.items()
    }


def _slots_in(estimates: int, site: Site) -> int:
    return max(estimates // max(len(site.motes) * len(site.quantities), 1), 1)


def _latest(board: Board, count: int, after: int = -1) -> list[SlotRecord]:
    """The disk is left alone if memory reaches back to `after`."""
    recent = board.slots()[-count:]
    if recent and recent[0].slot <= after:
        return recent
    return [*map(with_last_samples, _stored_before(board, recent, count)), *recent][-count:]


def _stored_before(board: Board, recent: list[SlotRecord], count: int) -> Iterator[SlotRecord]:
    if len(recent) < count:
        first_slot = recent[0].slot if recent else math.inf
        with suppress(EhgwError):  # health tells of a state that cannot be kept
            yield from takewhile(
                lambda each: each.slot < first_slot, read_slots(board.state_dir, latest=count)
            )


def _slot(record: SlotRecord, motes: frozenset[str] | None) -> Document:
    def named(rows: list[int]) -> list[str]:
        return [record.motes[row] for row in rows if motes is None or record.motes[row] in motes]

    answered = record.answered
    return {
        "slot": record.slot,
        "time": iso_time(record.unix_s),
        "distortion": distortion_of(record.quantities[0]),
        "used": named(record.used),
        "missing": named([row for row in record.power_w if row not in answered]),
    }
