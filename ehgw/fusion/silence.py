"""Silence as a measurement: a mote that checked and said nothing is near what its rule expects."""

from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.evidence import Hints, Silence
from ehgw.fusion.field import Field, FieldEstimate
from ehgw.model.arrays import Floats, Ints


@dataclass(frozen=True)
class SilenceSettings:
    """Variances are shares of threshold²."""

    most_variance: float = 1 / 3
    """That of a reading which may be anywhere in the band."""
    astray_chance: float = 0.1
    """That the filter is wrong, and the reading anywhere in the band. No silence can show a belief to be too
    narrow. The errors' likelihood picks this value with each recording left out."""
    move_share: float = 0.8
    """Of an estimate's move from the band's center, the part that comes true. It was chosen likewise."""
    least_gain: float = 0.02
    """A band that changes a belief by less than this share of its variance is not worth an update."""
    far_deviations: float = 5.0
    """A belief that lies further outside the band is wrong about its own width, and is widened to here."""
    least_chance: float = 0.1
    """Added to the filter's chance of a silence, since real errors have heavier tails than its Gaussian."""
    lost_widening: float = 20.0
    """Times the chance of a lost crossing, added to the band's square: the mote has moved its band."""
    lost_variance: float = 1.5
    """The error after a lost crossing. A real reading overshoots its threshold."""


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


@dataclass(frozen=True, eq=False)
class Bands:
    """Where the readings of K silent motes lie now. Arrays are (K,)."""

    motes: Ints
    center: Floats
    width: Floats
    """To either side."""
    lost_variance: Floats
    """What a crossing that may have been lost adds to the error."""

    def bound(self, now: FieldEstimate) -> FieldEstimate:
        """The estimate, held to the bands. The filter cannot do that where a sensor's noise fills a band."""
        motes, value, variance = self.motes, now.value.copy(), now.variance.copy()
        move = SILENCE.move_share * (value[motes] - self.center).clip(-self.width, self.width)
        value[motes] = self.center + move
        of_band = SILENCE.most_variance * self.width**2
        believed, astray = np.minimum(variance[motes], of_band), of_band + move**2
        variance[motes] = believed + SILENCE.astray_chance * (astray - believed) + self.lost_variance
        return replace(now, value=value, variance=variance)


def absorb_silence(field: Field, silence: Silence, slot_s: float) -> Bands:
    """Cut each silent mote's belief to its band, and return the bands.

    A cut Gaussian is replaced by one with the same mean and variance. The filter gets the made-up reading
    that would have had this effect, and passes it on to the mote's neighbours and to its trend.
    """
    now, lapsed = field.estimate(), silence.motes[silence.confidence == 0]
    # A band about a wild reading is as wild, and the uplink that took it back may have been lost.
    silence = silence.only((silence.confidence > 0) & ~now.refused[silence.motes])
    motes, lost = silence.motes, 1 - silence.confidence
    moved = 3 * now.change_variance[motes] * silence.age_s / slot_s
    width = np.sqrt(silence.threshold**2 * (1 + SILENCE.lost_widening * lost) + moved)
    off, std = silence.expected - now.value[motes], np.sqrt(now.variance[motes]).clip(min=1e-100)
    std = np.maximum(std, (np.abs(off) - width) / SILENCE.far_deviations)
    mean, variance, chance = truncated((off - width) / std, (off + width) / std)

    # Where the neighbours say that the reading has left its band, a lost packet is the likelier story.
    believed = 1 - lost / (lost + silence.confidence * np.minimum(chance + SILENCE.least_chance, 1.0))
    variance = variance.clip(1e-12, 1 - 1e-9)
    extra_variance = now.variance[motes] * (1 / (believed * (1 - variance)) - 1)
    hints = Hints(
        motes,
        values=now.value[motes] + std * mean / (1 - variance),
        extra_variance=np.where(variance < 1 - SILENCE.least_gain, extra_variance, np.inf),
        surprise=1 + believed * (mean**2 + variance - 1),
        lapsed=np.zeros(len(motes), bool),
    )
    field.absorb_hints(hints.with_lapsed(lapsed))
    lost_variance = (1 - believed) * SILENCE.lost_variance * silence.threshold**2
    return Bands(motes, silence.expected, width, lost_variance)
