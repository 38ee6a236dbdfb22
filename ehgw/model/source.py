"""What the motes watch: the paper's source and, where it is known, how the field moves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ehgw.errors import InputError
from ehgw.model.arrays import Bools, Floats, Ints
from ehgw.model.prior import Prior

MAX_MOTES_WITH_MEMORY = 1200
"""The filter keeps a covariance between every two motes, and updates it every slot."""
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

    @property
    def variance(self) -> Floats:
        shared: Floats = np.square(self.loadings).sum(axis=1)
        return shared + self.own_variance


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Mote i reads its mean, plus its value in every layer, plus white noise."""

    layers: tuple[Layer, ...]
    noise_variance: Floats
    """(M,)."""


@dataclass(frozen=True, eq=False)
class SourceModel:
    """The motes of a site and what they read. A mote that nothing is known of has no variance at all."""

    motes: tuple[str, ...]
    mean: Floats
    """(M,)."""
    prior: Prior
    """The paper's model. With `dynamics`, it only names the components of the published source."""
    dynamics: Dynamics | None = None

    def __post_init__(self) -> None:
        if self.dynamics and len(self.motes) > MAX_MOTES_WITH_MEMORY:
            raise InputError(
                f"{len(self.motes):,} motes are too many for fusion with memory: the limit is "
                f"{MAX_MOTES_WITH_MEMORY:,}. Split the site, or give every mote a place in a model "
                "from `ehgw fit --memoryless`"
            )

    @classmethod
    def unknown(cls, motes: Sequence[str]) -> "SourceModel":
        """A site with no history. Its one component is the average of all motes."""
        nothing = np.zeros(len(motes))
        prior = Prior(np.ones((len(motes), 1)), np.ones((1, 1)), np.ones(len(motes)))
        return cls(tuple(motes), nothing, prior, Dynamics((), nothing))

    @property
    def reading_variance(self) -> Floats:
        """(M,): the variance of each mote's readings in the long run."""
        if self.dynamics is None:
            return self.prior.reading_variance
        return sum((layer.variance for layer in self.dynamics.layers), self.dynamics.noise_variance)

    @property
    def known(self) -> Bools:
        return self.reading_variance > 0

    def valid_range(self) -> tuple[Floats, Floats]:
        """The lowest and highest reading to believe of each mote."""
        reach = np.where(self.known, VALID_DEVIATIONS * np.sqrt(self.reading_variance), np.inf)
        return self.mean - reach, self.mean + reach

    def with_memory(self, time_constant_s: float) -> "SourceModel":
        """The paper's model, with a source whose correlation over a time t is exp(-t / time_constant_s)."""
        variances, axes = np.linalg.eigh(self.prior.covariance)
        loadings = self.coefficients @ (axes * np.sqrt(variances.clip(min=0)))
        layer = Layer(time_constant_s, loadings, np.zeros(len(self.motes)))
        return replace(self, dynamics=Dynamics((layer,), self.prior.noise_variance))

    @property
    def coefficients(self) -> Floats:
        """A, (M, m), multiplied out."""
        return np.eye(len(self.motes)) if self.prior.coefficients is None else self.prior.coefficients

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
        if dynamics:
            layers = tuple(
                replace(old, loadings=_take(old.loadings, rows), own_variance=_take(old.own_variance, rows))
                for old in dynamics.layers
            )
            dynamics = Dynamics(layers, _take(dynamics.noise_variance, rows))
        noise_variance = np.where(rows < 0, 1.0, self.prior.noise_variance[rows])
        prior = Prior(_take(self.coefficients, rows), self.prior.covariance, noise_variance)
        return SourceModel(tuple(motes), _take(self.mean, rows), prior, dynamics)


def _take(array: Floats, rows: Ints) -> Floats:
    """These rows of the array, with zeros for row -1."""
    taken = array[rows]
    taken[rows < 0] = 0.0
    return taken
