"""Silence as a measurement: a mote that checked and said nothing is near what its rule expects."""

from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.evidence import Hints, Silence
from ehgw.fusion.field import Field, FieldEstimate
from ehgw.model.arrays import Floats


@dataclass(frozen=True)
class SilenceSettings:
    """Variances are shares of threshold²."""

    most_variance: float = 1 / 3
    """That of a reading which may be anywhere in the band."""
    least_gain: float = 0.02
    """A band that changes a belief by less than this share of its variance is not worth an update."""
    far_deviations: float = 5.0
    """A belief that lies further outside the band is wrong about its own width, and is widened to here."""
    doubt: float = 0.3
    mix: float = 1.0


SILENCE = SilenceSettings()
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_TAIL = 4.5
"""Standard deviations past the densest point of a band, beyond which a Gaussian has no weight to speak of."""


def truncated(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, variance and probability of a standard normal between these bounds, each (K,).

    Quadrature stays exact for a band that is very narrow or far out, where differences of erf cancel.
    """
    densest = np.clip(0.0, low, high)
    reach = np.hypot(densest, _TAIL)
    low, high = np.maximum(low, -reach), np.minimum(high, reach)
    half = (high - low)[:, None] / 2
    offsets = (low - densest)[:, None] + half * (1 + _NODES)
    mass = _WEIGHTS * np.exp(-offsets * (offsets / 2 + densest[:, None]))
    total = mass.sum(axis=1)
    shift = (mass * offsets).sum(axis=1) / total
    variance = (mass * (offsets - shift[:, None]) ** 2).sum(axis=1) / total
    return densest + shift, variance, total * half[:, 0] * np.exp(-(densest**2) / 2) / np.sqrt(2 * np.pi)


def absorb_silence(field: Field, silence: Silence, slot_s: float) -> Silence:
    """Cut each silent mote's belief to its band, and return the bands that are believed, as they are now.

    A cut Gaussian is replaced by one with the same mean and variance. The filter gets the made-up reading
    that would have had this effect, and passes it on to the mote's neighbours and to its trend.
    """
    lapsed, silence = silence.motes[silence.confidence == 0], silence.only(silence.confidence > 0)
    now, motes = field.estimate(), silence.motes
    width = np.sqrt(silence.threshold**2 + 3 * now.change_variance[motes] * silence.age_s / slot_s)
    off = silence.expected - now.value[motes]
    std = np.maximum(np.sqrt(now.variance[motes]), (np.abs(off) - width) / SILENCE.far_deviations).clip(
        min=1e-100
    )
    mean, variance, chance = truncated((off - width) / std, (off + width) / std)

    missed = SILENCE.mix * (1 - silence.confidence) * (1 - chance)
    believed = (chance + SILENCE.doubt) / (chance + SILENCE.doubt + missed)
    variance = variance.clip(1e-12, 1 - 1e-9)
    telling = variance < 1 - SILENCE.least_gain
    hints = Hints(
        motes,
        now.value[motes] + std * mean / (1 - variance),
        np.where(telling, now.variance[motes] * (1 / (believed * (1 - variance)) - 1), np.inf),
        believed * (mean**2 + variance) + 1 - believed,
        np.zeros(len(motes), bool),
    )
    field.absorb_hints(hints.with_lapsed(lapsed))
    return replace(silence, threshold=width)


def within_bands(now: FieldEstimate, bands: Silence) -> FieldEstimate:
    """The estimate, held to the bands. The filter cannot do that where a sensor's noise fills the band."""
    if not len(motes := bands.motes):
        return now
    value, variance = now.value.copy(), now.variance.copy()
    value[motes] = value[motes].clip(bands.expected - bands.threshold, bands.expected + bands.threshold)
    variance[motes] = np.minimum(variance[motes], SILENCE.most_variance * bands.threshold**2)
    return replace(now, value=value, variance=variance)
