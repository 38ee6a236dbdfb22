"""The documents of the JSON API; docs/monitoring.md gives their meaning. NaN is written as null."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from pydantic_core import to_json

from ehgw import __version__
from ehgw.errors import EhgwError
from ehgw.gateway.estimate import iso_time
from ehgw.gateway.view import MoteState
from ehgw.service import words
from ehgw.service.http.board import Board, PastSlot
from ehgw.service.state.curves import read_curve
from ehgw.service.state.history import read_latest
from ehgw.service.status import Status

Document = dict[str, object]

_LISTED_SLOTS = 120
_TROUBLED = tuple(state.troubled for state in MoteState)


def encode(document: Document) -> bytes:
    return to_json(document, inf_nan_mode="null")


def health(problems: dict[str, str]) -> Document:
    return {"healthy": not problems, "problems": problems}


def overview(board: Board, status: Status, problems: dict[str, str]) -> Document:
    site, counters, last, now_s = status.setup.site, status.counters, status.last_slot, status.monotonic_s
    return {
        "format": 1,
        "version": __version__,
        "site": site.name,
        "unit": status.setup.config.unit,
        "time": iso_time(status.unix_s),
        "uptime_s": round(now_s - status.started_monotonic_s, 1),
        **health(problems),
        "strategy": site.strategy,
        "channels": site.network.channels,
        "slot_s": site.network.slot_s,
        "speedup": site.speedup,
        "next_slot_in_s": round(max(status.next_slot_monotonic_s - now_s, 0.0), 3),
        "slot": last.slot if last else None,
        "distortion": last.distortion if last else None,
        "totals": {
            "slots": counters.slots,
            "skipped_slots": counters.skipped_slots,
            "fallbacks": counters.fallbacks,
            "commands": counters.commands,
            "used": counters.used,
        },
        "dropped": [
            {"reason": reason, "topic": seen.topic, "detail": seen.detail}
            | {"count": seen.count, "ago_s": _ago_s(seen.monotonic_s, now_s)}
            for reason, seen in board.drops().items()
        ],
        "unknown": [
            {"id": name, "count": seen.count, "ago_s": _ago_s(seen.monotonic_s, now_s)}
            for name, seen in board.unknown_ids().items()
            if name not in site.index  # a reload may have added it since
        ],
        "motes": list(_motes(status)),
    }


def slots(board: Board, after: int) -> Document:
    """The slots in memory, and after a restart those on disk before them."""
    pasts = board.slots()
    first_slot = pasts[0].slot if pasts else math.inf
    if len(pasts) < _LISTED_SLOTS and after < first_slot:
        with suppress(EhgwError):
            stored = read_latest(board.state_dir, _LISTED_SLOTS)
            pasts = [PastSlot.of(record) for record in stored if record.slot < first_slot] + pasts
    return {"slots": [_slot(past) for past in pasts[-_LISTED_SLOTS:] if past.slot > after]}


def history(board: Board, mote: str, count: int) -> Document:
    """The slots in memory, and before them those on disk."""
    rows = list(_rows_in_memory(board.slots()[-count:], mote))
    if len(rows) < count:
        first_slot = rows[0][0] if rows else math.inf
        with suppress(EhgwError):  # health tells of a state that cannot be kept
            curve = read_curve(board.state_dir, mote, "value", count)
            stored = np.column_stack([curve.slot, curve.unix_s, curve.value, curve.std]).tolist()
            rows = [row for row in stored if row[0] < first_slot] + rows
    slot, unix_s, value, std = np.reshape(rows[-count:], (-1, 4)).T
    value, std = words.unless_blind(value, std)
    columns = {"slot": slot.astype(np.int64), "unix_s": unix_s.round(3), "value": value, "std": std}
    return {"mote": mote} | {name: column.tolist() for name, column in columns.items()}


def _motes(status: Status) -> Iterator[Document]:
    site, views, last = status.setup.site, status.motes, status.last_slot
    configured, nothing = status.setup.config.motes, np.full(len(site.motes), np.nan)
    heard = np.isfinite(views.heard_ago_s)
    since_unix_s = np.where(
        views.state == MoteState.SILENT, status.unix_s - views.heard_ago_s, views.failing_since_unix_s
    )
    columns = (
        views.state,
        *(words.unless_blind(last.value, last.std) if last else (nothing, nothing)),
        np.where(heard, views.stored_j, np.nan),
        views.heard_ago_s.round(1),
        site.network.capacity_j,
        since_unix_s,
        np.where(views.state == MoteState.REDUNDANT, views.rival, -1),
    )
    for name, state, value, std, stored_j, ago_s, capacity_j, since_s, rival in zip(
        site.motes, *(column.tolist() for column in columns), strict=True
    ):
        mote: Document = {
            "id": name,
            "state": words.KEYS[state],
            "words": words.WORDS[state],
            "troubled": _TROUBLED[state],
            "value": value,
            "std": std,
            "stored_j": stored_j,
            "heard_ago_s": ago_s,
        }
        if rival >= 0:
            mote |= {"words": f"{words.WORDS[state]} to {site.motes[rival]}", "rival": site.motes[rival]}
        if math.isfinite(since_s):
            mote["since"] = iso_time(since_s)
        if math.isfinite(capacity_j):
            mote["capacity_j"] = capacity_j
        if name in configured and configured[name].position:
            mote["position"] = configured[name].position
        yield mote


def _slot(past: PastSlot) -> Document:
    used = set(past.used)
    return {
        "slot": past.slot,
        "time": iso_time(past.unix_s),
        "distortion": past.distortion,
        "used": [past.motes[mote] for mote in past.used],
        "missing": [past.motes[mote] for mote in past.commanded if mote not in used],
    }


def _rows_in_memory(pasts: list[PastSlot], mote: str) -> Iterator[list[float]]:
    motes, place = None, None
    for past in pasts:
        if past.motes is not motes:
            motes, place = past.motes, past.motes.index(mote) if mote in past.motes else None
        if place is not None:
            yield [past.slot, past.unix_s, past.value[place], past.std[place]]


def _ago_s(then_s: float, now_s: float) -> float:
    return round(max(now_s - then_s, 0.0), 1)
