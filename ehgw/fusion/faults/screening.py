"""Keeps one mote's odd reading, be it a glitch or a real jump, from moving the other motes' estimates."""

from dataclasses import dataclass

import numpy as np

from ehgw.model.arrays import Bools, Floats


@dataclass(frozen=True)
class ScreeningSettings:
    ordinary_deviations: float = 8.0
    """A reading says something of the other motes up to here. Any excess is its own mote's affair."""
    wild_deviations: float = 12.0
    """Past this a reading is set aside until the mote is heard again, or else says ever less of others."""
    wild_ranges: float = 20.0
    """An uplink, which cannot be asked for again, must also lie this many long-run deviations away."""
    free_deviations: float = 5.0
    """An update may move any estimate by this many of its own standard deviations."""
    most_leverage: float = 2.0
    """Times the largest innovation: how far an estimate may move past its own error bar."""


SCREENING = ScreeningSettings()


def screen(innovations: Floats, covariance: Floats, refusable: Bools, stuck: Bools) -> tuple[Bools, Floats]:
    """Which of K innovations are wild, and the part of each that is put down to its mote alone.

    Each is held against the prediction and the slot's other readings, the oddest first.
    """
    precision: Floats = np.linalg.inv(covariance).astype(np.float64)
    odd = stuck.copy()
    for mote in np.flatnonzero(stuck).tolist():
        _leave_out(precision, mote)
    wild, allowed = np.zeros_like(odd), np.zeros_like(innovations)
    while not odd.all():
        spread = 1 / np.sqrt(np.where(odd, np.inf, precision.diagonal().clip(min=1e-300)))
        deviations = precision @ np.where(odd, 0.0, innovations) * spread
        mote = int(np.abs(deviations).argmax())
        if abs(deviations[mote]) <= SCREENING.ordinary_deviations:
            break
        odd[mote], wild[mote] = True, refusable[mote] and abs(deviations[mote]) > SCREENING.wild_deviations
        believed = SCREENING.ordinary_deviations * min(SCREENING.wild_deviations / abs(deviations[mote]), 1.0)
        allowed[mote] = np.sign(deviations[mote]) * believed * spread[mote]
        _leave_out(precision, mote)
    if not odd.any():
        return wild, allowed
    implied = covariance @ precision @ np.where(odd, 0.0, innovations)
    return wild, np.where(odd, innovations - implied - allowed, 0.0)


def allowed_share(change: Floats, spread: Floats, scale: Floats, news: Floats) -> Floats:
    """(M,): the share of each mote's change to allow. `change` and `spread` are in units of `scale`.

    Scales learnt in a calm night say little of the morning. So no estimate moves both far past its own
    error bar and much further than any reading did; `news`, (K,), is in the readings' unit.
    """
    most = np.maximum(
        SCREENING.free_deviations * spread, SCREENING.most_leverage * np.abs(news).max(initial=0) / scale
    )
    share: Floats = most / np.maximum(np.abs(change), most)
    return share


def _leave_out(precision: Floats, mote: int) -> None:
    """Turn the precision of all readings into that of the others."""
    precision -= np.outer(precision[mote], precision[mote] / precision[mote, mote])
    precision[mote] = precision[:, mote] = 0.0
