"""Synthetic fields, and a closed loop around the tracker."""

from dataclasses import dataclass, replace

import numpy as np

from ehgw.fusion.tracker import Observation, Tracker
from ehgw.model.prior import ComponentPrior
from ehgw.model.source import Dynamics, Layer, SourceModel


def names(count):
    return tuple(f"m{i:02}" for i in range(count))


def paper_model(motes=12, components=3, seed=0):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(components, components))
    covariance = root @ root.T + np.eye(components)
    prior = ComponentPrior(rng.normal(size=(motes, components)), covariance, rng.uniform(0.05, 0.3, motes))
    return SourceModel(names(motes), rng.uniform(15, 25, motes), prior)


def room_model(motes=12, time_constant_s=200.0, noise_variance=1e-3, seed=0):
    """Motes that mostly move together, as in one building."""
    rng = np.random.default_rng(seed)
    loadings = np.column_stack([rng.uniform(1, 2, motes), 0.5 * rng.normal(size=(motes, 2))])
    layer = Layer(time_constant_s, loadings, np.full(motes, 0.1))
    noise = np.full(motes, noise_variance)
    prior = ComponentPrior(loadings, np.eye(3), noise + layer.own_variance)
    return SourceModel(names(motes), rng.uniform(15, 25, motes), prior, Dynamics((layer,), noise))


def scaled(model, sizes):
    """The same field, with each mote's deviations this many times larger."""
    (layer,) = model.dynamics.layers
    layer = Layer(layer.time_constant_s, layer.loadings * sizes[:, None], layer.own_variance * sizes**2)
    return replace(model, dynamics=Dynamics((layer,), model.dynamics.noise_variance * sizes**2))


def draw(model, slots, samples=1, seed=1):
    """The field without noise, and the readings: (slots, samples, M) each, for slots of one second."""
    rng, (layer,) = np.random.default_rng(seed), model.dynamics.layers
    motes, rank = layer.loadings.shape
    kicks = rng.normal(size=(slots * samples, rank)) @ layer.loadings.T
    kicks += rng.normal(size=kicks.shape) * np.sqrt(layer.own_variance)
    kept = np.exp(-1 / samples / layer.time_constant_s)
    for row in range(1, len(kicks)):
        kicks[row] = kept * kicks[row - 1] + np.sqrt(1 - kept**2) * kicks[row]
    field = model.mean + kicks.reshape(slots, samples, motes)
    return field, field + rng.normal(size=field.shape) * np.sqrt(model.dynamics.noise_variance)


def tracker_for(model, samples=1):
    return Tracker(model, 1.0, samples, 1 / samples)


@dataclass
class Run:
    """Arrays have a row for each slot."""

    value: np.ndarray
    std: np.ndarray
    distortion: np.ndarray
    refused: np.ndarray
    stuck: np.ndarray
    error: np.ndarray
    """Against the last reading of the slot."""

    def coverage(self, rows=slice(30, None)):
        return np.mean(np.abs(self.error[rows]) <= 1.96 * self.std[rows])


def play(tracker, readings, channels=3):
    """Poll in turn, through (slots, samples, M) readings."""
    slots = []
    for slot, values in enumerate(readings):
        tracker.predict(1.0)
        asked = (slot * channels + np.arange(channels)) % values.shape[1]
        slots.append(tracker.update([Observation(mote, values[:, mote], 0.0) for mote in asked]))
    keys = "value", "std", "distortion", "refused", "stuck"
    run = {key: np.array([getattr(fused, key) for fused in slots]) for key in keys}
    return Run(**run, error=run["value"] - readings[:, -1])


def held(readings, channels=3):
    """The error of polling in turn and holding the last value."""
    last, errors = readings[0, -1].copy(), []
    for slot, values in enumerate(readings[:, -1]):
        asked = (slot * channels + np.arange(channels)) % len(last)
        last[asked] = values[asked]
        errors.append(last - values)
    return np.array(errors)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))
