"""The gateway's own export, in which the slot numbers show which samples belong together."""

from dataclasses import replace

import numpy as np

from ehgw.files.history.grid.step import refined_step_s
from ehgw.files.history.limits import MIN_STEP_S
from ehgw.files.history.series.series import Series
from ehgw.model.arrays import Floats


def one_reading_a_slot(series: list[Series], slots: list[Floats]) -> tuple[list[Series], float | None]:
    """Each mote's last sample of each slot, at the slot's start; and the length of a slot.

    A mean of the samples would hide the noise of one reading, which is what a model must know.
    """
    numbers, index = np.unique(np.concatenate(slots), return_inverse=True)
    starts_s = np.full(len(numbers), np.inf)
    np.minimum.at(starts_s, index, np.concatenate([one.unix_s for one in series]))
    slot_s = _slot_s(np.diff(starts_s), np.diff(numbers))
    if slot_s:
        starts_s = _evened(starts_s, slot_s)
    thinned = []
    for one, own in zip(series, slots, strict=True):
        known = np.flatnonzero(~np.isnan(one.values))[::-1]
        answered, last = np.unique(own[known], return_index=True)
        unix_s = starts_s[np.searchsorted(numbers, answered)]
        order = np.argsort(unix_s, kind="stable")
        thinned.append(replace(one, unix_s=unix_s[order], values=one.values[known[last]][order]))
    return thinned, slot_s


def _slot_s(gaps_s: Floats, gaps_in_slots: Floats) -> float | None:
    """Most slots follow one another at one pace; across a restart, numbers and times part ways."""
    rough_s = float(np.median(gaps_s / gaps_in_slots)) if len(gaps_s) else 0.0
    if rough_s < MIN_STEP_S:
        return None
    steady = np.abs(gaps_s - gaps_in_slots * rough_s) < rough_s / 2
    return refined_step_s(gaps_s[steady], gaps_in_slots[steady]) if steady.any() else rough_s


def _evened(starts_s: Floats, slot_s: float) -> Floats:
    """Whole slots apart, so that no two share a row when a restart has shifted their phase."""
    order = np.argsort(starts_s, kind="stable")
    gaps = np.diff(starts_s[order], prepend=starts_s[order[0]]) / slot_s
    evened = np.empty_like(starts_s)
    evened[order] = starts_s[order[0]] + slot_s * np.cumsum(np.where(gaps > 0.5, np.rint(gaps), gaps))
    return evened
