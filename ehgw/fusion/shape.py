"""The layers that the filter runs on: the model's, in each mote's own unit, bent by what was learnt since."""

from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.motion import Timing
from ehgw.model.arrays import Bools, Floats
from ehgw.model.source import MAX_MOTES_WITH_MOMENTUM, Dynamics, Layer

UNIT_SLOTS = 10
"""A mote's scale is its usual change over this many slots."""
_GUESSED_LAYERS = ((2, 0, 0.05), (1000, 0, 0.45), (1000, 8, 0.5))
"""For a site with no history: time constant and rise in slots, and share of a mote's usual change."""
_GUESSED_LONE_LAYER = (1000, 0, 1.0)
_GUESSED_NOISE = 0.01
_GUESSED_SWING = 0.1
_LEAST_NOISE = 1e-7
_LEARNT_SHARE = 0.2
"""How far correlations learnt on line replace those of a mote that has a history."""


@dataclass(frozen=True, eq=False)
class Shape:
    dynamics: Dynamics
    """In units in which every mote changes by about 1 in `UNIT_SLOTS`."""
    scale: Floats
    """(M,): that unit, for the motes that are known."""
    known: Bools

    @classmethod
    def of(cls, dynamics: Dynamics, slot_s: float) -> "Shape":
        """A mote that the model does not know is given the time scales of the average one that it does."""
        known = dynamics.variance > 0
        guess = not (dynamics.remembers and known.any())
        kept = dynamics.layers if known.any() else ()
        guessed = _guesses(len(known), slot_s, alone=bool(kept)) if guess else {}
        nothing = np.zeros((len(known), 0)), np.zeros(len(known))
        layers = [*kept, *(Layer(slow_s, *nothing, rise_s) for slow_s, rise_s in guessed)]
        timing = Timing([(layer.time_constant_s, layer.rise_s) for layer in layers])
        change = np.append(timing.change(UNIT_SLOTS * slot_s).clip(min=1e-9), 2.0)
        variances = np.array([*(layer.variance for layer in layers), dynamics.noise_variance])
        scale = np.sqrt(np.where(known, change @ variances, 1.0))
        if guess:
            typical = np.array([0.0] * len(kept) + [*guessed.values(), _GUESSED_NOISE]) / change
        else:
            typical = (variances / scale**2)[:, known].mean(axis=1)
        scaled = tuple(
            replace(
                layer,
                loadings=layer.loadings / scale[:, None],
                own_variance=np.where(known, layer.own_variance / scale**2, variance),
            )
            for layer, variance in zip(layers, typical, strict=False)
        )
        noise_variance = np.where(known, dynamics.noise_variance / scale**2, typical[-1]) + _LEAST_NOISE
        swing = dynamics.swing if known.any() else _GUESSED_SWING
        return cls(Dynamics(scaled, noise_variance, swing), scale, known)

    def bent(self, loadings: Floats, tilt: float) -> Dynamics:
        """With a share of every layer's correlation taken from these loadings, and its weight tilted."""
        slowest_s = max(layer.time_constant_s for layer in self.dynamics.layers)
        learnt = np.where(self.known, _LEARNT_SHARE, 1.0)
        unshared = 1 - np.square(loadings).sum(axis=1)
        layers = []
        for layer in self.dynamics.layers:
            weight = np.exp(tilt * ((layer.rise_s > 0) - (layer.time_constant_s < slowest_s)))
            old, new = weight * (1 - learnt), weight * learnt * layer.variance
            mixed = np.hstack([layer.loadings * np.sqrt(old)[:, None], loadings * np.sqrt(new)[:, None]])
            layers.append(
                replace(layer, loadings=mixed, own_variance=old * layer.own_variance + new * unshared)
            )
        return Dynamics(tuple(layers), self.dynamics.noise_variance * np.exp(-tilt), self.dynamics.swing)


def _guesses(motes: int, slot_s: float, alone: bool) -> dict[tuple[float, float], float]:
    table = (_GUESSED_LONE_LAYER,) if alone or motes > MAX_MOTES_WITH_MOMENTUM else _GUESSED_LAYERS
    return {(slow * slot_s, rise * slot_s): share for slow, rise, share in table}
