"""A large synthetic site, in which neighbours read alike and the motes are in no order."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ehgw.fusion.evidence import Uplinks

KEPT = 0.99
"""From one slot to the next."""


def landscape(motes, slots, reach=6.0, seed=0):
    """(slots, motes) readings on a square grid: weather for all, weather `reach` motes wide, and noise."""
    random, side = np.random.default_rng(seed), int(np.ceil(np.sqrt(motes)))
    local = gaussian_filter(random.normal(size=(slots, side, side)), (0, reach, reach), mode="wrap")
    kicks = local.reshape(slots, -1)[:, random.permutation(motes)] / local.std()
    kicks += 0.5 * random.normal(size=(slots, 1)) + 0.3 * random.normal(size=kicks.shape)
    for slot in range(1, slots):
        kicks[slot] = KEPT * kicks[slot - 1] + np.sqrt(1 - KEPT**2) * kicks[slot]
    return random.uniform(15, 25, motes) + kicks + 0.01 * random.normal(size=kicks.shape)


def uplinks_of(readings, slot, every=5):
    """Each mote sends in every so many slots."""
    heard = np.arange(slot % every, readings.shape[1], every)
    return Uplinks(heard, readings[slot, heard], np.zeros(len(heard)), np.zeros(len(heard), dtype=bool))


def against_holding(tracker, readings, skipped, every=5, slot_s=1.0):
    """The tracker's RMSE over that of holding each last reading, and how often its 95% interval holds."""
    held, squares, inside = np.zeros(readings.shape[1]), np.zeros(2), []
    for slot, truth in enumerate(readings):
        uplinks = uplinks_of(readings, slot, every)
        tracker.predict(slot_s)
        fused = tracker.update([], uplinks)
        held[uplinks.motes] = uplinks.values
        if slot >= skipped:
            squares += np.square([fused.value - truth, held - truth]).sum(axis=1)
            inside.append(np.mean(np.abs(fused.value - truth) <= 1.96 * fused.std))
    return np.sqrt(squares[0] / squares[1]), np.mean(inside)
