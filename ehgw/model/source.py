"""What the motes watch: the paper's source and, where it is known, how the field moves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.daily import DailyPattern
from ehgw.model.prior import ComponentPrior

MAX_STATES = 1200
"""Motes times time constants. A filter keeps a covariance of all its states, so a larger site has several."""
MAX_MOTES_WITH_MOMENTUM = 200
"""Up to here a fitted or learnt model has three time constants; a larger site can afford only one."""
VALID_DEVIATIONS = 100


@dataclass(frozen=True, eq=False)
class Layer:
    """One time scale of the field: a stationary Gaussian process with a value at every mote."""

    time_constant_s: float
    """How long it takes to forget. Zero draws it afresh for every sample."""
    loadings: Floats
    """(M, r). The layer's covariance is loadings · loadingsᵀ + diag(own_variance)."""
    own_variance: Floats
    """(M,)."""
    rise_s: float = 0.0
    """How long a change takes to unfold, below `time_constant_s`. Above zero the layer has momentum."""

    def for_rows(self, rows: Ints) -> "Layer":
        """The layer at these motes, with nothing at row -1."""
        return replace(self, loadings=_take(self.loadings, rows), own_variance=_take(self.own_variance, rows))

    @property
    def variance(self) -> Floats:
        shared: Floats = np.square(self.loadings).sum(axis=1)
        return shared + self.own_variance


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Mote i reads its mean and daily pattern, plus its value in every layer, plus white noise."""

    layers: tuple[Layer, ...]
    noise_variance: Floats
    """(M,)."""
    swing: float = 0.0
    """How much the field's present pattern swells and shrinks as a whole, as a share of all its change."""
    neighbourhood: Ints | None = None
    """(M,), for a large site: motes with different numbers share nothing, whatever their loadings."""
    daily: DailyPattern | None = None
    long_run: Layer | None = None
    """The covariance of the readings themselves over the whole history. It is no part of their sum."""

    @property
    def variance(self) -> Floats:
        return sum((layer.variance for layer in self.layers), self.noise_variance)

    @property
    def remembers(self) -> bool:
        return any(layer.time_constant_s > 0 for layer in self.layers)

    @property
    def blocks(self) -> int:
        """How many states the filter keeps for each mote. It adds a lasting one if there is none."""
        times_s = [(layer.time_constant_s, layer.rise_s) for layer in self.layers]
        return len(time_constants_s(times_s)) + (not self.remembers)

    def for_rows(self, rows: Ints) -> "Dynamics":
        """The dynamics of these motes. Row -1 is an unknown one."""
        return Dynamics(
            tuple(layer.for_rows(rows) for layer in self.layers),
            _take(self.noise_variance, rows),
            self.swing,
            None if self.neighbourhood is None else self.neighbourhood[rows],
            self.daily and DailyPattern(_take(self.daily.amplitudes, rows)),
            self.long_run and self.long_run.for_rows(rows),
        )


def time_constants_s(times_s: Sequence[tuple[float, float]]) -> list[float]:
    """The distinct time constants, rising, among layers' pairs of time constant and rise time."""
    return sorted({slow_s for slow_s, _ in times_s} | {rise_s for _, rise_s in times_s if rise_s > 0})


@dataclass(frozen=True, eq=False)
class SourceModel:
    """The motes of a site and what they read. A mote that nothing is known of has no variance at all."""

    motes: tuple[str, ...]
    mean: Floats
    """(M,)."""
    prior: ComponentPrior
    """The paper's model. With `dynamics`, it only gives the valid range and the published components."""
    dynamics: Dynamics | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    """What people call a mote, by its id, where the two differ."""

    @classmethod
    def unknown(cls, motes: Sequence[str]) -> "SourceModel":
        """A site with no history. Its one component is the average of all motes."""
        nothing = np.zeros(len(motes))
        prior = ComponentPrior(np.ones((len(motes), 1)), np.ones((1, 1)), np.ones(len(motes)))
        return cls(tuple(motes), nothing, prior, Dynamics((), nothing))

    @property
    def known(self) -> Bools:
        """(M,): the motes that the model says anything of."""
        return (self.dynamics.variance if self.dynamics else self.prior.noise_variance) > 0

    def valid_range(self) -> tuple[Floats, Floats]:
        """The lowest and highest reading to believe of each mote."""
        reach = np.where(self.known, VALID_DEVIATIONS * np.sqrt(self.prior.reading_variance), np.inf)
        return self.mean - reach, self.mean + reach

    def with_memory(self, time_constant_s: float) -> "SourceModel":
        """The paper's model, with a source whose correlation over a time t is exp(-t / time_constant_s)."""
        layer = Layer(time_constant_s, self.coefficients @ self.source_root, np.zeros(len(self.motes)))
        return replace(self, dynamics=Dynamics((layer,), self.prior.noise_variance))

    @property
    def coefficients(self) -> Floats:
        """A, (M, m)."""
        return self.prior.coefficients

    @property
    def source_root(self) -> Floats:
        """(m, m): a matrix whose product with its transpose is Σ."""
        variances, axes = np.linalg.eigh(self.prior.covariance)
        root: Floats = axes * np.sqrt(variances.clip(min=0))
        return root

    def for_motes(self, motes: Sequence[str]) -> "SourceModel":
        """The model for these motes, in this order. Those that it does not name are unknown."""
        if tuple(motes) == self.motes:
            return self
        row_of = {mote: row for row, mote in enumerate(self.motes)}
        rows = np.array([row_of.get(mote, -1) for mote in motes], dtype=np.int64)
        if (rows < 0).all():
            return SourceModel.unknown(motes)
        dynamics = self.dynamics
        if dynamics is None and (rows < 0).any():
            dynamics = self.with_memory(0.0).dynamics  # only a filter with memory can learn a new mote
        noise_variance = np.where(rows < 0, 1.0, self.prior.noise_variance[rows])
        prior = ComponentPrior(_take(self.coefficients, rows), self.prior.covariance, noise_variance)
        names = {mote: self.names[mote] for mote in motes if mote in self.names}
        return SourceModel(
            tuple(motes), _take(self.mean, rows), prior, dynamics and dynamics.for_rows(rows), names
        )


def _take(array: Floats, rows: Ints) -> Floats:
    """These rows of the array, with zeros for row -1."""
    taken = array[rows]
    taken[rows < 0] = 0.0
    return taken
