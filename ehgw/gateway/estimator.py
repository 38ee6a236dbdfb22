"""Fusion for the whole site: a tracker for each quantity, over the motes that measure it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ehgw.fusion.blocks.neighbours import blocks_of
from ehgw.fusion.evidence import Observation, Silence, Uplinks
from ehgw.fusion.faults.drift import DriftWatch
from ehgw.fusion.tracker import Forecast, Fused, Tracker
from ehgw.gateway.checkpoint import Parts
from ehgw.gateway.events import QuantityRecord, UplinkedReadings
from ehgw.gateway.inbox import Packet
from ehgw.gateway.site import Quantity, Site
from ehgw.gateway.timetable import SHARES, SlotTimes
from ehgw.model.arrays import Bools, Floats, Ints

_PROMPT_SLOTS = 2
"""A packet that waits for fusion no longer than this is of the present slot. One kept over a restart ages."""


class Estimator:
    """Call `predict` and then `update`, once each a slot. Motes are given by their row in the site."""

    def __init__(self, site: Site) -> None:
        slot_s, samples = site.network.slot_s, site.samples_per_slot
        self._site = site
        self._trackers = [
            Tracker(
                each.best_model if each.members.any() else replace(each.model, dynamics=None),
                slot_s,
                samples,
                SHARES.sampling * slot_s / samples,
                (each.valid_min[each.rows], each.valid_max[each.rows]),
                components=each.model,
            )
            for each in site.quantities
        ]
        self._drifts = [DriftWatch.start(len(each.rows)) for each in site.quantities]
        self._blocks = [
            blocks_of(dynamics) if (dynamics := each.best_model.dynamics) else [] for each in site.quantities
        ]
        self.unseen_s = 0.0
        """Site time, in skipped slots and downtime, that the trackers have yet to be told of."""
        self.fused: list[Fused] = []
        """The latest slot's, for each quantity over its members."""

    @property
    def stuck(self) -> Bools:
        """(M,): who is stuck on one value of any quantity."""
        stuck = np.zeros(len(self._site.motes), bool)
        for quantity, fused in zip(self._site.quantities, self.fused, strict=False):
            stuck[quantity.rows] |= fused.stuck
        return stuck

    @property
    def drift(self) -> Floats:
        """(Q, M): how much a drifting sensor reads above what its neighbours imply; NaN for any other."""
        drift = np.full((len(self._drifts), len(self._site.motes)), np.nan)
        for row, quantity, watch in zip(drift, self._site.quantities, self._drifts, strict=True):
            row[quantity.rows] = np.where(watch.offset, watch.offset, np.nan)
        return drift

    def predict(self, slot: SlotTimes) -> list[Forecast]:
        slot_s = self._site.network.slot_s
        day_s = slot.unix_s if self._site.speedup == 1 else slot.number * slot_s
        elapsed_s, self.unseen_s = self.unseen_s + slot_s, 0.0
        for watch in self._drifts:
            watch.advance(elapsed_s)
        return [tracker.predict(elapsed_s, day_s) for tracker in self._trackers]

    def update(
        self,
        slot: SlotTimes,
        observations: Sequence[Sequence[Observation]],
        packets: Sequence[Packet],
        triggered: Bools,
        silences: Sequence[Silence],
    ) -> tuple[QuantityRecord, ...]:
        """Fuse each quantity's samples and silence, and the packets' readings."""
        site, self.fused, records = self._site, [], []
        table = [(r.quantity, p.mote, r.value, r.age_s, p.site_s) for p in packets for r in p.readings]
        columns = np.reshape(table, (-1, 5)).T
        for place, (quantity, tracker) in enumerate(zip(site.quantities, self._trackers, strict=True)):
            rows, values, age_s, arrived_s = columns[1:, columns[0] == place]
            motes, places, waited_s = rows.astype(np.int64), quantity.places, slot.site_s - arrived_s
            overdue_s = np.where(waited_s > _PROMPT_SLOTS * site.network.slot_s, waited_s, 0.0)
            fused = tracker.update(
                [replace(each, mote=int(places[each.mote])) for each in observations[place]],
                Uplinks(places[motes], values, age_s + overdue_s, triggered[motes]),
                replace(silences[place], motes=places[silences[place].motes]),
            )
            taken_unix_s = np.where(np.isinf(age_s), np.nan, slot.unix_s - (waited_s + age_s) / site.speedup)
            uplinks = UplinkedReadings(motes, values, taken_unix_s.round(3))
            records.append(_record(quantity, fused, observations[place], uplinks))
            self.fused.append(fused)
            self._drifts[place].watch(fused.value, places[records[-1].used], self._blocks[place])
        return tuple(records)

    def snapshot(self) -> Parts:
        members = {str(place): each.members for place, each in enumerate(self._site.quantities)}
        return {"members": members} | {
            _part(place): tracker.snapshot() | watch.snapshot("drift")
            for place, (tracker, watch) in enumerate(zip(self._trackers, self._drifts, strict=True))
        }

    def restore(self, parts: Parts, rows: Ints, columns: Ints) -> None:
        """Mote i was `rows[i]` and quantity q was `columns[q]`, or -1 if new."""
        for place, (quantity, column) in enumerate(zip(self._site.quantities, columns, strict=True)):
            places = rows[quantity.rows]
            if (members := parts.get("members", {}).get(str(column))) is not None:
                places = np.append(np.where(members, members.cumsum() - 1, -1), -1)[places]
            if column >= 0 and (places >= 0).any():
                self._trackers[place].restore(parts.get(_part(column), {}), places)
                self._drifts[place].restore("drift", parts.get(_part(column), {}), places)


def _part(place: int) -> str:
    """The name of a quantity's tracker in a checkpoint."""
    return f"tracker.{place}" if place else "tracker"


def _record(
    quantity: Quantity, fused: Fused, observations: Sequence[Observation], uplinks: UplinkedReadings
) -> QuantityRecord:
    def over_site(values: Floats | Bools, otherwise: float) -> Floats:
        spread = np.full(len(quantity.members), otherwise)
        spread[quantity.rows] = values
        return spread

    return QuantityRecord(
        name=quantity.name,
        value=over_site(fused.value, np.nan),
        std=over_site(fused.std, np.nan),
        guessed=over_site(fused.guessed, 0.0) > 0,
        distortion=float(fused.distortion) if quantity.members.any() else 0.0,
        samples={
            each.mote: each.values for each in observations if not fused.refused[quantity.places[each.mote]]
        },
        uplinks=uplinks,
    )
