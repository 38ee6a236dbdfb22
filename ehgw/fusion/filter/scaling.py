"""The layers that the filter runs on: the model's, in each mote's own unit, with what was learnt since."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ehgw.fusion.filter.motion import Timing
from ehgw.model.arrays import Bools, Floats
from ehgw.model.source import MAX_MOTES_WITH_MOMENTUM, Dynamics, Layer

UNIT_SLOTS = 10
"""A mote's scale is its usual change over this many slots."""
_LEAST_NOISE = 1e-7
"""In those units. It keeps a reading's variance above rounding."""


@dataclass(frozen=True)
class GuessSettings:
    """The dynamics of a site with no history. Shares are of a mote's change in `UNIT_SLOTS`."""

    layers: tuple[tuple[float, float, float], ...] = ((2, 0, 0.05), (1000, 0, 0.45), (1000, 8, 0.5))
    """Time constant and rise in slots, and share: a little flutter, a random walk, and trends."""
    lone_layer: tuple[float, float, float] = (1000, 0, 1.0)
    """The same for a site that can afford one state a mote."""
    noise_share: float = 0.01
    """Small, since most sensors are far steadier than their field."""
    swing: float = 0.1
    """See `Dynamics.swing`; near what fits choose."""


GUESS = GuessSettings()


@dataclass(frozen=True, eq=False)
class ScaledDynamics:
    dynamics: Dynamics
    """In units in which every mote changes by about 1 in `UNIT_SLOTS`."""
    scale: Floats
    """(M,): that unit, for the motes that are known."""
    known: Bools

    @classmethod
    def of(cls, dynamics: Dynamics, slot_s: float) -> "ScaledDynamics":
        """Scale these dynamics. A mote that they do not know gets the time scales of the average one."""
        known = dynamics.variance > 0
        guess = not (dynamics.remembers and known.any())
        kept = dynamics.layers if known.any() else ()
        guessed = _guessed_layers(len(known), slot_s, alone=bool(kept)) if guess else {}
        nothing = np.zeros((len(known), 0)), np.zeros(len(known))
        layers = [*kept, *(Layer(slow_s, *nothing, rise_s) for slow_s, rise_s in guessed)]
        timing = Timing([(layer.time_constant_s, layer.rise_s) for layer in layers])
        change = np.append(timing.change(UNIT_SLOTS * slot_s).clip(min=1e-9), 2.0)
        variances = np.array([*(layer.variance for layer in layers), dynamics.noise_variance])
        scale = np.sqrt(np.where(known, change @ variances, 1.0))
        if guess:
            typical = np.array([0.0] * len(kept) + [*guessed.values(), GUESS.noise_share]) / change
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
        swing = dynamics.swing if known.any() else GUESS.swing
        return cls(Dynamics(scaled, noise_variance, swing), scale, known)

    @cached_property
    def deviation(self) -> Floats:
        """(M,): each mote's standard deviation in the long run."""
        return np.sqrt(self.dynamics.variance)

    def adapted(self, loadings: Floats, tilt: float) -> Dynamics:
        """The dynamics with `tilt` toward momentum, and unknown motes correlated by `loadings`, (M, r)."""
        slowest_s = max(layer.time_constant_s for layer in self.dynamics.layers)
        layers = []
        for modelled in self.dynamics.layers:
            layer = modelled if self.known.all() else _with_unknown_motes(modelled, self.known, loadings)
            weight = np.exp(tilt * ((layer.rise_s > 0) - (layer.time_constant_s < slowest_s)))
            layers.append(
                replace(
                    layer, loadings=layer.loadings * np.sqrt(weight), own_variance=layer.own_variance * weight
                )
            )
        return Dynamics(tuple(layers), self.dynamics.noise_variance * np.exp(-tilt), self.dynamics.swing)


def _with_unknown_motes(layer: Layer, known: Bools, learnt: Floats) -> Layer:
    """The layer with loadings for its unknown motes. The known ones stay as they are.

    The learnt factors are regressed on the known motes, which ties them to the layer's own. What the known
    motes leave open of them becomes new factors.
    """
    variance = layer.variance
    deviation = np.sqrt(variance).clip(min=1e-30)[:, None]
    weighted = learnt[known].T / (1 - np.square(learnt[known]).sum(axis=1))
    left_open = np.linalg.inv(np.eye(learnt.shape[1]) + weighted @ learnt[known])
    tie = left_open @ weighted @ (layer.loadings / deviation)[known]
    new = learnt[~known] @ np.hstack([tie, np.linalg.cholesky(left_open)])
    new *= np.minimum(np.linalg.norm(learnt[~known], axis=1) / np.linalg.norm(new, axis=1), 1.0)[:, None]
    loadings = np.hstack([layer.loadings, np.zeros_like(learnt)])
    loadings[~known] = new * deviation[~known]
    own_variance = np.where(known, layer.own_variance, variance - np.square(loadings).sum(axis=1))
    return replace(layer, loadings=loadings, own_variance=own_variance)


def _guessed_layers(motes: int, slot_s: float, alone: bool) -> dict[tuple[float, float], float]:
    table = (GUESS.lone_layer,) if alone or motes > MAX_MOTES_WITH_MOMENTUM else GUESS.layers
    return {(slow * slot_s, rise * slot_s): share for slow, rise, share in table}
