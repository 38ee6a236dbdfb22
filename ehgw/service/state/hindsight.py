"""Estimates stored slots again, from the readings after them as well as those before."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.fill import fill
from ehgw.gateway.events import QuantityRecord, SlotRecord
from ehgw.gateway.site import Site
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import SourceModel
from ehgw.service.state.curves import Curve, curve_of, find_quantity, readings_in, slot_of_reading
from ehgw.service.state.rows import Roster, roster_of


@dataclass(frozen=True)
class HindsightSettings:
    window_cells: int = 1_000_000
    """Slots times motes that are held at once, which bounds the memory."""
    window_slots: tuple[int, int] = (300, 20_000)
    """The least and most slots in a window."""
    margin_slots: int = 100
    """Read beyond each end of what is wanted, so that the ends have a past and a future."""
    longest_gap_slots: int = 200
    """The two sides of a longer outage are smoothed apart."""
    jitter: float = 0.25
    """Stored slots whose spacing is within this share of today's are taken to be of today's length."""
    curve_neighbours: int = 11
    """A curve is smoothed with only so many other motes, those that move most like it, to be quick."""


HINDSIGHT = HindsightSettings()


def smooth_slots(records: Iterable[SlotRecord], site: Site) -> Iterator[SlotRecord]:
    """The same slots, with `value` and `std` revised. Any number of them fits in bounded memory."""
    for (roster, _), run in itertools.groupby(records, key=_Stretches()):
        cells, margin = max(len(roster.motes) * len(roster.quantities), 1), HINDSIGHT.margin_slots
        size = int(np.clip(HINDSIGHT.window_cells // cells, *HINDSIGHT.window_slots))
        window, done = list(itertools.islice(run, size)), 0
        while more := list(itertools.islice(run, size - 2 * margin)):
            yield from _revised(window, site)[done:-margin]
            window, done = window[-2 * margin :] + more, margin
        yield from _revised(window, site)[done:]


def smooth_curve(records: Sequence[SlotRecord], site: Site, mote: str, quantity: str) -> Curve:
    """`curve_of` these slots, with hindsight."""
    curve = curve_of(records, mote, quantity)
    revised: dict[int, tuple[float, float]] = {}
    for (roster, _), group in itertools.groupby(records, key=_Stretches()):
        run = list(group)
        if mote in roster.motes and (found := find_quantity(run[0], quantity)):
            stored = _stored(run, found.name)
            rows = _neighbours(stored, roster.motes.index(mote))
            value, std = _smooth(run, stored, rows, site, may_fit=False)
            revised |= {each.slot: (value[t, 0], std[t, 0]) for t, each in enumerate(run)}
    value, std = np.reshape([revised[slot] for slot in curve.slot.tolist()], (-1, 2)).T
    return replace(curve, value=value, std=std)


class _Stretches:
    """A key for slots in their order, which changes with the roster and at each long outage."""

    def __init__(self) -> None:
        self._slot = self._outages = 0

    def __call__(self, record: SlotRecord) -> tuple[Roster, int]:
        self._outages += record.slot - self._slot > HINDSIGHT.longest_gap_slots
        self._slot = record.slot
        return roster_of(record), self._outages


def _revised(records: Sequence[SlotRecord], site: Site) -> list[SlotRecord]:
    columns = []
    for quantity in records[0].quantities:
        stored = _stored(records, quantity.name)
        rows = np.flatnonzero(np.isfinite([each.value for each in stored]).any(axis=0))
        value, std = np.array([each.value for each in stored]), np.array([each.std for each in stored])
        new_value, new_std = _smooth(records, stored, rows, site, may_fit=True)
        value[:, rows] = np.where(np.isnan(new_value), value[:, rows], new_value)
        std[:, rows] = np.where(np.isnan(new_value), std[:, rows], new_std)
        guessed = np.array([each.guessed for each in stored])
        guessed[:, rows] &= np.isnan(new_value)
        columns.append(
            [replace(each, value=value[t], std=std[t], guessed=guessed[t]) for t, each in enumerate(stored)]
        )
    return [
        replace(old, quantities=new) for old, new in zip(records, zip(*columns, strict=True), strict=True)
    ]


def _smooth(
    records: Sequence[SlotRecord], stored: Sequence[QuantityRecord], rows: Ints, site: Site, *, may_fit: bool
) -> tuple[Floats, Floats]:
    """Value and std, (T, len(rows)) each, NaN where nothing is known.

    Where the gateway was surer at the time, its estimate stays: it also knew what silence meant.
    """
    was, was_std = (np.array([getattr(each, key)[rows] for each in stored]) for key in ("value", "std"))
    was_std[np.array([each.guessed[rows] for each in stored])] = np.nan
    motes, name = [records[0].motes[row] for row in rows.tolist()], stored[0].name
    places, step_s = _grid(records, site)
    table = np.full((places[-1] + 1, len(rows)), np.nan)
    table[places] = _readings(records, stored, rows)
    start_s = records[0].unix_s if site.speedup == 1 else records[0].slot * site.network.slot_s
    value, std = (each[places] for each in _fill(table, step_s, start_s, _model(site, name, motes), may_fit))
    keep = (was_std < std) | np.isnan(std)
    value, std = np.where(keep, was, value.clip(*_limits(site, name, motes))), np.where(keep, was_std, std)
    return np.where(np.isnan(std), np.nan, value), std


def _grid(records: Sequence[SlotRecord], site: Site) -> tuple[Ints, float]:
    """Each slot's row on an even grid, and the grid's step in site time. `slot_s` may have changed since."""
    gaps_s = np.diff([record.unix_s for record in records])
    usual_s = float(np.median(gaps_s)) if len(gaps_s) > 1 else 0.0
    changed = usual_s > 0 and abs(usual_s / site.period_s - 1) > HINDSIGHT.jitter
    period_s = usual_s if changed else site.period_s
    steps = (gaps_s / period_s).round().clip(1, HINDSIGHT.longest_gap_slots)  # the clock may have stepped
    return np.append(0, steps.cumsum()).astype(np.int64), period_s * site.speedup


def _readings(records: Sequence[SlotRecord], stored: Sequence[QuantityRecord], rows: Ints) -> Floats:
    """(T, len(rows)): each mote's last reading in each slot. An `earlier` one goes to its own slot."""
    column_of, starts = {row: k for k, row in enumerate(rows.tolist())}, np.array([r.unix_s for r in records])
    table = np.full((len(records), len(rows)), np.nan)
    for t, (record, quantity) in enumerate(zip(records, stored, strict=True)):
        motes, unix_s, values = readings_in(record, quantity)
        wanted = np.flatnonzero(np.isin(motes, rows))
        for i in wanted[np.argsort(unix_s[wanted], kind="stable")].tolist():
            if (place := slot_of_reading(starts, t, unix_s[i])) >= 0:
                table[place, column_of[motes[i]]] = values[i]
    return table


def _fill(
    table: Floats, step_s: float, start_s: float, model: SourceModel, may_fit: bool
) -> tuple[Floats, Floats]:
    """A model with no memory has no use for hindsight, so one is fitted, or else learnt on the way."""
    if not np.isfinite(table).any():
        return table, table
    if may_fit and not (model.known.all() and model.dynamics and model.dynamics.remembers):
        return fill(table, step_s, start_s)
    return fill(table, step_s, start_s, model if model.dynamics else SourceModel.unknown(model.motes))


def _stored(records: Sequence[SlotRecord], name: str) -> list[QuantityRecord]:
    return [each for record in records for each in record.quantities if each.name == name]


def _neighbours(stored: Sequence[QuantityRecord], row: int) -> Ints:
    """This mote's row, then those whose estimates went most closely with its own."""
    sample = stored[:: len(stored) // 64 + 1]
    value = np.array([each.value for each in sample])
    members, moves = np.isfinite(value).all(axis=0), np.nan_to_num(value - value.mean(axis=0))
    likeness = np.abs(moves[:, row] @ moves) / (np.linalg.norm(moves, axis=0) + 1e-30)
    others = [each for each in np.argsort(-likeness).tolist() if members[each] and each != row]
    return np.array([row, *others[: HINDSIGHT.curve_neighbours]])


def _model(site: Site, name: str, motes: Sequence[str]) -> SourceModel:
    if (place := site.quantity_index.get(name)) is None:
        return SourceModel.unknown(motes)
    return site.quantities[place].best_model.for_motes(motes)


def _limits(site: Site, name: str, motes: Sequence[str]) -> tuple[Floats, Floats]:
    """A quantity or mote that the site no longer has is not limited."""
    limits = np.full((2, len(site.motes) + 1), [[-np.inf], [np.inf]])
    if (place := site.quantity_index.get(name)) is not None:
        limits[:, :-1] = site.quantities[place].valid_min, site.quantities[place].valid_max
    low, high = limits[:, [site.index.get(mote, -1) for mote in motes]]
    return low, high
