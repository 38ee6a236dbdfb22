"""Estimates stored slots again, from the readings after them as well as those before."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ehgw.errors import InputError
from ehgw.fusion.fill import fill
from ehgw.gateway.events import QuantityRecord, SlotRecord
from ehgw.gateway.site import Site
from ehgw.model.arrays import Floats, Ints
from ehgw.model.source import SourceModel
from ehgw.service.state.curves import Curve, curve_of, find_quantity, readings_in, slot_of_reading
from ehgw.service.state.rows import roster_of


@dataclass(frozen=True)
class HindsightSettings:
    window_cells: int = 1_000_000
    """Slots times motes that are held at once, which bounds the memory."""
    window_slots: tuple[int, int] = (300, 20_000)
    """The least and most slots in a window."""
    margin_slots: int = 100
    """Read beyond each end of what is wanted, so that the ends have a past and a future."""
    longest_gap_slots: int = 200
    """A longer outage is bridged as if it were this long: little is remembered across either."""
    curve_neighbours: int = 11
    """A curve is smoothed with only so many other motes, those that move most like it, to be quick."""


HINDSIGHT = HindsightSettings()


def smooth_slots(records: Iterable[SlotRecord], site: Site) -> Iterator[SlotRecord]:
    """The same slots, with `value` and `std` revised. Any number of them fits in bounded memory."""
    for roster, run in itertools.groupby(records, key=roster_of):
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
    for roster, group in itertools.groupby(records, key=roster_of):
        run = list(group)
        if mote in roster.motes and (found := find_quantity(run[0], quantity)):
            stored = _stored(run, found.name)
            rows = _neighbours(stored, roster.motes.index(mote))
            value, std = _smooth(run, stored, rows, site, may_fit=False)
            revised |= {each.slot: (value[t, 0], std[t, 0]) for t, each in enumerate(run)}
    value, std = np.reshape([revised[slot] for slot in curve.slot.tolist()], (-1, 2)).T
    return replace(curve, value=value, std=std)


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
    unix_s = np.array([record.unix_s for record in records])
    period_s = float(np.median(np.diff(unix_s))) if len(records) > 2 else 0.0
    period_s = period_s if period_s > 0 and abs(period_s / site.period_s - 1) > 0.25 else site.period_s
    places = np.append(
        0, (np.diff(unix_s) / period_s).round().clip(1, HINDSIGHT.longest_gap_slots).cumsum()
    ).astype(int)
    table = np.full((places[-1] + 1, len(rows)), np.nan)
    table[places] = _readings(records, stored, rows)

    motes, name = [records[0].motes[row] for row in rows.tolist()], stored[0].name
    start_s = records[0].unix_s if site.speedup == 1 else records[0].slot * site.network.slot_s
    value, std = (
        each[places]
        for each in _fill(table, period_s * site.speedup, start_s, _model(site, name, motes), may_fit)
    )
    keep = (was_std < std) | np.isnan(std)
    value, std = np.where(keep, was, value.clip(*_limits(site, name, motes))), np.where(keep, was_std, std)
    return np.where(np.isnan(std), np.nan, value), std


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
    """A model with no memory has no use for hindsight, so one is fitted, if there are readings enough."""
    if not np.isfinite(table).any():
        return table, table
    if may_fit and not (model.known.all() and model.dynamics and model.dynamics.remembers):
        with suppress(InputError):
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
