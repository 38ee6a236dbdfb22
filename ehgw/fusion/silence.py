"""Silence as a measurement: a mote that checked and said nothing is near what its rule expects."""

import numpy as np

from ehgw.fusion.evidence import SampleBatch, Silence
from ehgw.fusion.field import Field


def absorb_silence(field: Field, silence: Silence, slot_s: float) -> None:
    """Hold each silent mote's variance to that of its band, by a made-up reading of `expected`."""
    now, motes = field.estimate(), silence.motes
    variance = now.variance[motes]
    band = silence.threshold**2 / 3 + now.change_variance[motes] * silence.age_s / slot_s
    wanted = silence.confidence * band + (1 - silence.confidence) * variance
    telling = wanted < 0.99 * variance
    hint_variance = wanted * variance / np.where(telling, variance - wanted, 1.0)
    field.absorb_hints(SampleBatch(motes, silence.expected[:, None], hint_variance).only(telling))
